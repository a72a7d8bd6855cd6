/** WebGPU for Node, from the `webgpu` package. */
import { DeviceError, InputError, messageOf } from '../support/errors.ts';

const BACKENDS = ['vulkan', 'opengles', 'opengl', 'metal', 'd3d12', 'd3d11'];

/** The kernels write workgroup memory before they read it, and SwiftShader takes seconds to compile its clearing. */
const TOGGLES = 'enable-dawn-features=disable_workgroup_init';

export interface Dawn {
  readonly gpu: GPU;
  /** Call it once every device from `gpu` has been destroyed. */
  release(): void;
}

/** Dawn crashes if its instance is collected while a device lives. Holding it does not keep the process running. */
const held = new Set<Dawn>();

const NEVER_WOKEN = new Int32Array(new SharedArrayBuffer(4));
let waits = 0;
let since = 0;
let napping = false;

/** Sleeps on each turn of the event loop, for a small share of the wait so far and a millisecond at most. */
function nap(): void {
  napping = waits > 0;
  if (!napping) return;
  const milliseconds = Math.min(1, (performance.now() - since) / 16);
  if (milliseconds > 0.05) Atomics.wait(NEVER_WOKEN, 0, 0, milliseconds);
  setImmediate(nap);
}

/** Dawn polls on every turn of the event loop while a device works, which would take a core from a software adapter. */
function napWhileWaiting(device: GPUDevice): GPUDevice {
  const workDone = device.queue.onSubmittedWorkDone.bind(device.queue);
  device.queue.onSubmittedWorkDone = () => {
    const done = workDone();
    if (waits++ === 0) since = performance.now();
    if (!napping) nap();
    return done.finally(() => waits--);
  };
  return device;
}

function withNaps(gpu: GPU): GPU {
  const requestAdapter = gpu.requestAdapter.bind(gpu);
  gpu.requestAdapter = async (options) => {
    const adapter = await requestAdapter(options ?? {});
    if (!adapter) return null;
    const requestDevice = adapter.requestDevice.bind(adapter);
    adapter.requestDevice = async (descriptor) => napWhileWaiting(await requestDevice(descriptor ?? {}));
    return adapter;
  };
  return gpu;
}

export async function loadDawn(backend: string | undefined = process.env.LAPILLI_DAWN_BACKEND): Promise<Dawn> {
  if (backend && !BACKENDS.includes(backend)) {
    throw new InputError(`"${backend}" is not one of Dawn's backends. Use one of ${BACKENDS.join(', ')}.`);
  }
  // Mesa otherwise looks for a display, which computing does not need.
  if (process.platform === 'linux') process.env.EGL_PLATFORM ??= 'surfaceless';
  try {
    const { create } = await import('webgpu');
    const gpu = withNaps(create([TOGGLES, ...(backend ? [`backend=${backend}`] : [])]));
    const dawn: Dawn = { gpu, release: () => held.delete(dawn) };
    held.add(dawn);
    return dawn;
  } catch (cause) {
    const detail = messageOf(cause).split('\n')[0];
    throw new DeviceError('unavailable', `Dawn could not be loaded (${detail}). Use the cpu device.`, { cause });
  }
}

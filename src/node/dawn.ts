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

export async function loadDawn(backend: string | undefined = process.env.LAPILLI_DAWN_BACKEND): Promise<Dawn> {
  if (backend && !BACKENDS.includes(backend)) {
    throw new InputError(`"${backend}" is not one of Dawn's backends. Use one of ${BACKENDS.join(', ')}.`);
  }
  // Mesa otherwise looks for a display, which computing does not need.
  if (process.platform === 'linux') process.env.EGL_PLATFORM ??= 'surfaceless';
  try {
    const { create } = await import('webgpu');
    const dawn: Dawn = {
      gpu: create([TOGGLES, ...(backend ? [`backend=${backend}`] : [])]),
      release: () => held.delete(dawn),
    };
    held.add(dawn);
    return dawn;
  } catch (cause) {
    const detail = messageOf(cause).split('\n')[0];
    throw new DeviceError('unavailable', `Dawn could not be loaded (${detail}). Use the cpu device.`, { cause });
  }
}

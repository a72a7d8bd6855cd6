import { existsSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { setFlagsFromString } from 'node:v8';
import { Worker } from 'node:worker_threads';
import type { Backend } from '../device/backend.ts';
import type { WorkerEvents, WorkerHandle } from '../device/cpu/pool.ts';
import type { Device } from '../device/device.ts';
import { type DeviceOptions, openOn, type Platform } from '../device/open.ts';
import { MiB } from '../support/bytes.ts';
import { DeviceError, InputError, messageOf } from '../support/errors.ts';
import { availableMemory } from './available-memory.ts';
import { loadDawn } from './dawn.ts';
import { gpuMemory } from './gpu-memory.ts';
import { openSpillFile } from './spill.ts';

/** The options of `openDevice` in Node. */
export interface NodeDeviceOptions extends DeviceOptions {
  /** Dawn's backend: `vulkan`, `opengles`, `opengl`, `metal`, `d3d12` or `d3d11`. */
  readonly dawnBackend?: string;
  /** One of the GPUs that `lapilli devices` lists, by its number or a part of its name. It implies `kind: 'webgpu'`. */
  readonly adapter?: string | number;
  /** The folder for rows that do not fit in memory. The default is the system's temporary folder. */
  readonly scratch?: string;
}

const RUNTIME_BYTES = 90 * MiB;
const WORKER_BYTES = 16 * MiB;
const DRIVER_BYTES = 200 * MiB;

function spawnWorker(source: string, events: WorkerEvents): WorkerHandle {
  const port = 'const port=require("node:worker_threads").parentPort';
  const start = `${source};${port};port.on("message",lapilliWorker.serve((reply,transfer)=>port.postMessage(reply,transfer)))`;
  const worker = new Worker(start, {
    eval: true,
    execArgv: [],
    env: {},
    resourceLimits: { maxYoungGenerationSizeMb: 2 },
  });
  worker.on('message', events.onMessage);
  worker.on('error', (error) => events.onCrash(messageOf(error)));
  worker.on('exit', (code) => events.onCrash(`it exited with code ${code}`));
  return {
    post: (message, transfer) => worker.postMessage(message, transfer),
    setBusy: (busy) => (busy ? worker.ref() : worker.unref()),
    terminate: () => void worker.terminate(),
  };
}

/** Node 20 has fused multiply-add behind a flag. Later versions have it on, and no longer know the flag. */
function enableRelaxedSimd(): void {
  if (Number.parseInt(process.versions.v8, 10) <= 11) setFlagsFromString('--experimental-wasm-relaxed-simd');
}

/** A Linux driver reaches its GPU through one of these. */
const GPU_NODES = ['/dev/dri', '/dev/nvidiactl', '/dev/dxg', '/dev/mali0', '/dev/kgsl-3d0'];

/** Where there is plainly no GPU, `auto` spares the user Dawn's memory and its complaints about missing drivers. */
async function loadGpu({ kind = 'auto', dawnBackend, adapter }: NodeDeviceOptions): ReturnType<Platform['loadGpu']> {
  if (kind === 'auto' && !dawnBackend && process.platform === 'linux' && !GPU_NODES.some(existsSync)) {
    throw new DeviceError('unavailable', 'No WebGPU adapter has a GPU to run on here.');
  }
  return loadDawn(dawnBackend, adapter);
}

export function nodePlatform(options: NodeDeviceOptions = {}): Platform {
  return {
    cores: availableParallelism(),
    availableBytes: availableMemory(),
    baseBytes: (backend: Backend, threads: number): number =>
      RUNTIME_BYTES + (backend.info.kind === 'cpu' ? threads * WORKER_BYTES : DRIVER_BYTES),
    openSpill: () => openSpillFile(options.scratch ?? tmpdir()),
    loadGpu: () => loadGpu(options),
    gpuMemory,
    spawnWorker,
    enableRelaxedSimd,
  };
}

/** Opens WebGPU, through Dawn, or the CPU device. An idle device does not keep the process alive. */
export async function openDevice(options: NodeDeviceOptions = {}): Promise<Device> {
  const { kind = 'auto', adapter } = options;
  if (adapter !== undefined && kind === 'cpu') {
    throw new InputError('An adapter is a GPU, but the cpu device was asked for. Leave one of the two out.');
  }
  const settled = adapter !== undefined && kind === 'auto' ? { ...options, kind: 'webgpu' as const } : options;
  return openOn(nodePlatform(settled), settled);
}

import { onTestFinished } from 'vitest';
import { openWebGpuBackend, type WebGpuOptions } from '../../src/device/webgpu/open.ts';
import { loadDawn } from '../../src/node/dawn.ts';

/** WebGPU with the adapter of this test run. `tamper` may alter the device, and `claimed` replaces the adapter's info. */
export async function tamperedGpu(tamper?: (device: GPUDevice) => void, claimed?: Partial<GPUAdapterInfo>) {
  const { gpu, release } = await loadDawn();
  const tampered = {
    async requestAdapter(wanted) {
      const adapter = await gpu.requestAdapter(wanted);
      if (!adapter) return null;
      const { info, limits, features } = adapter;
      const requestDevice = async (descriptor) => {
        const device = await adapter.requestDevice(descriptor);
        tamper?.(device);
        return device;
      };
      return { info: claimed ?? info, limits, features, requestDevice };
    },
  };
  return { gpu: tampered as GPU, release };
}

export async function openAdapter(options: Partial<WebGpuOptions> = {}, tamper?: (device: GPUDevice) => void) {
  const { gpu, release } = await tamperedGpu(tamper);
  return openWebGpuBackend(gpu, { allowSoftware: true, onDispose: release, ...options });
}

/** The same, disposed when the test ends. */
export async function openForTest(...given: Parameters<typeof openAdapter>) {
  const backend = await openAdapter(...given);
  onTestFinished(() => backend.dispose());
  return backend;
}

import { onTestFinished } from 'vitest';
import { openWebGpuBackend, type WebGpuOptions } from '../../src/device/webgpu/open.ts';
import { loadDawn } from '../../src/node/dawn.ts';

/** Opens the adapter of this test run. `tamper` may alter the device before the backend sees it. */
export async function openAdapter(options: Partial<WebGpuOptions> = {}, tamper?: (device: GPUDevice) => void) {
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
      return { info, limits, features, requestDevice };
    },
  };
  return openWebGpuBackend(tampered as GPU, { allowSoftware: true, onDispose: release, ...options });
}

/** The same, disposed when the test ends. */
export async function openForTest(...given: Parameters<typeof openAdapter>) {
  const backend = await openAdapter(...given);
  onTestFinished(() => backend.dispose());
  return backend;
}

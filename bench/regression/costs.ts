/** What four small jobs cost in dispatches and bytes, with everything fixed that a machine could change. */
import type { Backend } from '../../src/device/backend.ts';
import { openCpuBackend } from '../../src/device/cpu/open.ts';
import { Device } from '../../src/device/device.ts';
import { openWebGpuBackend } from '../../src/device/webgpu/open.ts';
import { loadDawn } from '../../src/node/dawn.ts';
import { nodePlatform } from '../../src/node/open-device.ts';
import { Posterior } from '../../src/posterior/posterior.ts';
import { GiB, MiB } from '../../src/support/bytes.ts';
import { checkFitsData, checkPlausible, fieldsOf, observe, simulate } from '../suites/survey.ts';
import { walkOn } from '../suites/tasks.ts';

export const COST_NAMES = ['dispatches', 'bytesUploaded', 'bytesReadBack', 'peakDeviceBytes'] as const;
/** By job. */
export type Costs = Record<string, Record<(typeof COST_NAMES)[number], number>>;

const LIMITS = { maxBufferBytes: 16 * MiB, memoryBytes: 256 * MiB };
/** More than one block of stored rows. */
const STATIONS = 72;

/** Any adapter, presented as a GPU or as an emulator that has WebGPU's default limits and nothing more. */
async function openPlainAdapter(software: boolean): Promise<Backend> {
  const { gpu, release } = await loadDawn();
  const info = { vendor: '', architecture: '', device: '', description: '', isFallbackAdapter: software };
  const requestAdapter = async (): Promise<unknown> => {
    const adapter = (await gpu.requestAdapter()) ?? (await gpu.requestAdapter({ featureLevel: 'compatibility' }));
    return adapter && { info, limits: {}, features: new Set(), requestDevice: () => adapter.requestDevice() };
  };
  return openWebGpuBackend({ requestAdapter } as GPU, { ...LIMITS, allowSoftware: true, onDispose: release });
}

export const openFixedCpu = (): Promise<Backend> => openCpuBackend(nodePlatform(), { ...LIMITS, threads: 2 });

/** Disposes of the backend. */
export async function costsOn(backend: Backend): Promise<Costs> {
  const device = new Device(backend, { memoryBytes: 2 * GiB, baseBytes: 0 });
  const { counters } = backend;
  const costs: Costs = {};
  const count = async <T>(name: string, job: () => Promise<T>): Promise<T> => {
    await backend.finish();
    Object.assign(counters, {
      dispatches: 0,
      bytesUploaded: 0,
      bytesReadBack: 0,
      peakDeviceBytes: counters.deviceBytes,
    });
    const value = await job();
    await backend.finish();
    const { dispatches, bytesUploaded, bytesReadBack, peakDeviceBytes } = counters;
    costs[name] = { dispatches, bytesUploaded, bytesReadBack, peakDeviceBytes };
    return value;
  };
  try {
    const survey = await simulate(device, 280, STATIONS + 1);
    const posterior = await count('inversion', async () => {
      const made = await Posterior.create(device, survey.mesh, survey.prior);
      await observe(made, survey, 0, STATIONS);
      await fieldsOf(made);
      return made;
    });
    await count('update', () => observe(posterior, survey, STATIONS, STATIONS + 1));
    checkPlausible('The counted inversion', survey, await fieldsOf(posterior));
    const { samples } = await count('sampling', () => posterior.sample({ count: 8 }));
    checkFitsData('The counted sample', survey, samples[7]);
    await count('walk', () => walkOn(posterior, survey, 8));
    return costs;
  } finally {
    device.dispose();
  }
}

/** By device. */
export async function countCosts(kind: 'cpu' | 'webgpu'): Promise<Record<string, Costs>> {
  if (kind === 'cpu') return { cpu: await costsOn(await openFixedCpu()) };
  return {
    'webgpu, as on a GPU': await costsOn(await openPlainAdapter(false)),
    'webgpu, as in software': await costsOn(await openPlainAdapter(true)),
  };
}

import type { Device } from '../../device/device.ts';
import { type MemoryPlan, planFitMemory, planMemory, type Workload } from '../../device/planner/memory.ts';
import type { CovarianceMethod, ProductPlan } from '../../prior/prior.ts';
import { fieldOf } from '../../prior/registry.ts';
import { formatBytes } from '../../support/bytes.ts';
import { InputError } from '../../support/errors.ts';
import { remedy } from '../../support/wording.ts';
import { type Job, type Work, workOf } from './job.ts';
import type { WeighedPhase } from './overall-progress.ts';

export interface JobPlan {
  readonly job: Job;
  readonly product?: ProductPlan;
  readonly memory: MemoryPlan;
  /** About what it adds to the result folder. */
  readonly resultBytes: number;
  readonly flops: number;
  /** Weighed by their operations. */
  readonly phases: readonly WeighedPhase[];
}

/** Roughly, for one cell's gravity. Only the total of operations depends on it, not the estimate of the time. */
const PRISM_FLOPS = 100;
/** For each reading of the iterative solver: in memory, and in the result. */
const ITERATIVE_BYTES = { held: 9000, written: 400 };

/** Refuses a mesh of this many cells if not even one observation would fit, so that it need never be built. */
export function checkCells({ limits, host }: Device, cells: number): void {
  planMemory({ cells, observations: 0, productBytes: 0 }, limits, host);
}

function planIterative(workload: Workload, { limits, host }: Device, readings: number): MemoryPlan {
  try {
    return planMemory(workload, limits, host);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // The CPU device's memory is that of its workers.
    const message = limits.sharesHostMemory
      ? error.message.replace('Use --device cpu', 'Use --device cpu with more --threads')
      : error.message;
    throw new InputError(
      `${message} The iterative solver holds about ${formatBytes(ITERATIVE_BYTES.held * readings)} for these readings. ` +
        `Averaging along their lines makes them fewer, as with ${remedy('data.average', 50)}.`,
    );
  }
}

/** Allocates nothing on the device. It throws an `InputError` if the job cannot fit in memory. */
export function planJob(device: Device, job: Job, covariance?: CovarianceMethod): JobPlan {
  const { limits, host } = device;
  const { mesh, prior, iterated = 0 } = job;
  const product = prior && fieldOf(mesh, prior).planProduct(device, covariance);
  const workload = {
    cells: mesh.count,
    observations: job.peakRows,
    productBytes: (product?.bytes ?? 0) + ITERATIVE_BYTES.held * iterated,
  };
  const memory = iterated > 0 ? planIterative(workload, device, iterated) : planMemory(workload, limits, host);
  const fit = planFitMemory(workload, job.fitted, limits, host);
  const flopsOf = (work: Work): number =>
    mesh.count * (PRISM_FLOPS * work.prisms + 2 * work.pairs) +
    work.covariance * (product ? product.fftFlops + product.denseFlops : 0);
  return {
    job,
    product,
    memory: { ...memory, residentBytes: Math.max(memory.residentBytes, job.fitted > 0 ? fit.residentBytes : 0) },
    resultBytes:
      4 * mesh.count * job.samples +
      4 * job.added * (2 * job.observations - job.added) +
      ITERATIVE_BYTES.written * iterated +
      fieldBytes(job) +
      2 ** 20,
    flops: flopsOf(workOf(job.phases)),
    phases: job.phases.map((phase) => ({
      ...phase,
      weight: flopsOf(workOf([phase])),
      growing: 2 * mesh.count * (phase.growingPairs ?? 0),
    })),
  };
}

/** Of the files that hold a value for each cell, or for each place in the mesh's box. */
export function fieldBytes({ mesh, prior, samples }: Job): number {
  return prior && samples === 0 ? 68 * mesh.count + 30 * mesh.shape[0] * mesh.shape[1] * mesh.shape[2] : 0;
}

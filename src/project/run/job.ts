/** How much a command will have to do, known before it does any of it. */

import { CLUSTERS } from '../../fit/pilot.ts';
import type { Points } from '../../mesh/points.ts';
import { TensorMesh } from '../../mesh/tensor-mesh.ts';
import type { Operator } from '../../operators/operator.ts';
import type { AnyPrior } from '../../prior/prior.ts';
import { DEFAULT_STD_SAMPLES } from '../../solvers/solver.ts';
import { completed, missingKey } from '../input/load-prior.ts';
import type { DesignSettings, Problem, Series } from '../input/problem.ts';
import { operatorAt } from '../input/series.ts';
import { FEWEST_FOR_FACTOR, type FitRequest, kernelsToFit } from './choose-prior.ts';
import type { DesignOptions } from './design.ts';
import { fitParts } from './fit-subset.ts';
import type { WeighedPhase } from './overall-progress.ts';
import type { StoredResult } from './stored-notes.ts';

export interface Job {
  readonly mesh: TensorMesh;
  /** With stand-ins for what is still to be fitted. Absent if there is none. */
  readonly prior?: AnyPrior;
  /** The observations in the result at the end. */
  readonly observations: number;
  /** How many of them it adds to state/. */
  readonly added: number;
  /** The most rows over cells that it stores at one time. */
  readonly peakRows: number;
  /** The observations that a prior is fitted to. */
  readonly fitted: number;
  /** How many priors are tried on them. */
  readonly trials?: number;
  /** Readings of the kind that it has most of. The default is gravity. */
  readonly measure?: (sites: Points) => Operator;
  readonly samples: number;
  /** The readings that the iterative solver holds. It stores no rows. */
  readonly iterated?: number;
  /** In the order in which they run. */
  readonly phases: readonly JobPhase[];
}

/** Rows over cells that are filled with a field, multiplied by the prior covariance, and multiplied in pairs. */
export interface Work {
  readonly prisms: number;
  readonly covariance: number;
  readonly pairs: number;
}

interface JobPhase extends Pick<WeighedPhase, 'name' | 'rounds'>, Partial<Work> {
  /** Those of the pairs that are between the phase's own rows. */
  readonly growingPairs?: number;
}

/** About how many length scales a search tries, its coarse pilot counted in. */
const SEARCH_TRIALS = 6;
/** After such a search on clusters, this many products and slopes finish it. A slope meets each row with 128 probes, twice. */
const FINISH = { trials: 2.2, slopes: 1.2, probes: 256 };
/** The same for fitting several length scales or sizes together. */
const JOINT_TRIALS = 40;
/** Rows in a batch, and those that a fit or a sampler takes against each batch. */
const BATCH = 64;
const GROUP = 256;
/** Updating and scoring a cached candidate waits on memory, and takes as long as this many pairs in a matrix product. */
const PAIRS_PER_SCORE = 25;

const NOTHING = { observations: 0, added: 0, peakRows: 0, fitted: 0, samples: 0 };

/** That of a command which needs no device. */
export const EMPTY_JOB: Job = {
  ...NOTHING,
  mesh: TensorMesh.regular({ origin: [0, 0, 0], cell: 1, shape: [1, 1, 1] }),
  phases: [],
};

export function workOf(phases: readonly JobPhase[]): Work {
  const total = (key: keyof Work): number => phases.reduce((count, phase) => count + (phase[key] ?? 0), 0);
  return { prisms: total('prisms'), covariance: total('covariance'), pairs: total('pairs') };
}

/** Each row takes one product with the prior covariance, and two inner products with every earlier row. */
function forecasting(name: RegExp, rows: number, earlier: number): JobPhase {
  return { name, prisms: rows, covariance: rows, pairs: rows * (2 * earlier + Math.min(rows, BATCH) / 2) };
}

/** The same for rows that also meet each other, and then the refinement, which makes all of G twice. A fit's factor saves one of the two products. */
function conditioning(rows: number, earlier: number, hasFactor = false): JobPhase[] {
  const share = hasFactor ? 1 / 2 : 1;
  return [
    { ...forecasting(/^observing/, rows, share * (earlier + rows / 2)), growingPairs: share * rows ** 2 },
    { name: /^refining/, prisms: earlier + rows, pairs: (PAIRS_PER_SCORE * (earlier + rows)) / 4 },
  ];
}

/** About so many iterations for a mean and for a sample, and so many draws for the preconditioner of a mean and of samples. */
const ITERATIVE = { mean: 60, sample: 14, draws: [192, 512] };
/** G and Gᵀ by FFT together cost about as much as three products with the prior covariance. */
const PRODUCTS_PER_ITERATION = 4;
/** The near field of one reading, in both, takes as long as a dot product over this many cells. */
const NEAR_CELLS = 28_000;

/** What a job is with the iterative solver, which solves for all its observations each time. */
function iterating(
  mesh: TensorMesh,
  observations: number,
  means: number,
  samples: number,
): Pick<Job, 'added' | 'peakRows' | 'iterated' | 'phases'> {
  const phase = (name: RegExp, iterations: number): JobPhase => ({
    name,
    covariance: PRODUCTS_PER_ITERATION * iterations,
    pairs: (NEAR_CELLS * observations * iterations) / mesh.count,
  });
  return {
    added: 0,
    peakRows: 0,
    iterated: observations,
    phases: [
      phase(/^learning/, ITERATIVE.draws[Number(samples > 0)] / 2),
      // One vector alone waits on memory, and takes twice as long.
      phase(/^solving/, 2 * ITERATIVE.mean * means),
      phase(/^sampling/, ITERATIVE.sample * samples),
    ],
  };
}

/** Of the series with the most readings. */
function measureOf(series: readonly Series[]): Job['measure'] {
  const [most] = series.toSorted((a, b) => b.count - a.count);
  return most && ((sites): Operator => operatorAt(most, sites));
}

/** So many matrices G K Gᵀ of so many rows, on a mesh with `share` of the cells. As a rule G is made once for all. */
function fitting(name: RegExp, trials: number, rows: number, share: number): JobPhase {
  const all = trials * rows * share;
  return {
    name,
    rounds: Math.ceil(trials),
    prisms: Math.min(all, rows * share),
    covariance: all,
    pairs: (all * (rows + BATCH)) / 2,
  };
}

export function countReadings(series: readonly { readonly count: number }[]): number {
  return series.reduce((total, { count }) => total + count, 0);
}

export function forwardJob({ mesh, series }: Problem): Job {
  const count = countReadings(series);
  return { ...NOTHING, mesh, measure: measureOf(series), phases: [{ name: /^forward/, prisms: count, pairs: count }] };
}

export function invertJob(problem: Problem, request?: FitRequest): Job {
  const { mesh, series, boreholes } = problem;
  const count = countReadings(series) + (boreholes?.count ?? 0);
  const held = request?.held ?? problem.prior;
  const { kernel = 'exponential', lengthScale } = held;
  const { min, max } = mesh.bounds();
  // The longest reach needs the most padding, so it stands for one that is still to be fitted.
  const reach = Math.max(max[0] - min[0], max[1] - min[1]);
  const kernels = kernelsToFit(problem, request).length;
  const part = kernels > 0 ? fitParts(problem, held)[0] : problem;
  const fitted = kernels > 0 ? countReadings(part.series) + (part.boreholes?.count ?? 0) : 0;
  const share = part.mesh.count / mesh.count;
  const listed = request?.lengthScales?.length ?? (lengthScale ? 1 : undefined);
  const hasClusters = listed === undefined && fitted >= CLUSTERS.fewest;
  const isJoint = held.fit?.some((word) => word !== 'scale') || (held.add && missingKey({ ...held, mean: 0 }));
  const trials = kernels * ((listed ?? (hasClusters ? FINISH.trials : SEARCH_TRIALS)) + (isJoint ? JOINT_TRIALS : 0));
  const whole = fitting(/(?<!coarsely|clusters), length scale \S+$/, trials, fitted, share);
  const probes = hasClusters ? kernels * FINISH.slopes * FINISH.probes * fitted : 0;
  const pilot = fitting(/clusters, length scale \S+$/, hasClusters ? kernels * SEARCH_TRIALS : 0, CLUSTERS.all, share);
  const search = [
    { ...pilot, rounds: SEARCH_TRIALS },
    { ...whole, pairs: (whole.pairs ?? 0) + probes },
  ];
  const solving =
    problem.solver.kind === 'iterative'
      ? iterating(mesh, count, 1, problem.solver.stdSamples ?? DEFAULT_STD_SAMPLES)
      : { added: count, peakRows: count, phases: conditioning(count, 0, kernels === 1 && count >= FEWEST_FOR_FACTOR) };
  return {
    ...NOTHING,
    mesh,
    prior: completed({ ...held, kernel }, reach),
    measure: measureOf(series),
    observations: count,
    ...solving,
    fitted,
    trials,
    phases: [...search.filter(({ covariance }) => covariance), ...solving.phases],
  };
}

export function updateJob({ mesh, prior, observations: stored, solver }: StoredResult, added: number): Job {
  const observations = stored + added;
  if (solver.kind === 'iterative')
    return { ...NOTHING, mesh, prior, observations, ...iterating(mesh, observations, 1, solver.stdSamples ?? 0) };
  // A stored result has no W, so each group of rows makes G twice and takes a second product.
  const [observing, refining] = conditioning(added, stored);
  const remade = { prisms: added + 2 * stored * Math.ceil(added / GROUP), covariance: 2 * added };
  return {
    ...NOTHING,
    mesh,
    prior,
    observations,
    added,
    peakRows: observations,
    phases: [{ ...observing, ...remade }, refining],
  };
}

export function sampleJob({ mesh, prior, observations, solver }: StoredResult, samples: number): Job {
  if (solver.kind === 'iterative')
    return { ...NOTHING, mesh, prior, observations, samples, ...iterating(mesh, observations, 0, samples) };
  const sampling = {
    name: /^sampling/,
    prisms: observations * (Math.ceil(samples / GROUP) + Math.ceil(samples / BATCH)),
    covariance: 2 * samples,
    pairs: 2 * samples * observations,
  };
  const peakRows = observations + Math.min(samples, GROUP);
  return { ...NOTHING, mesh, prior, observations, peakRows, samples, phases: [sampling] };
}

export function designJob(problem: Problem, { map, limit }: DesignOptions): Job {
  const inversion = invertJob(problem);
  const data = inversion.observations;
  const design = problem.design as DesignSettings;
  const sites = design.candidates.length / 3;
  const steps = design.steps ?? Math.min(sites, Math.ceil((design.budget as number) / meanCost(design)));
  const reach = design.criterion === 'random' ? 1 : sitesInReach(design);
  const isFree = reach === sites;
  // About a third of the sites in reach are new at each step, and a walk keeps those of its last dozen steps.
  const [evaluated, cached] = isFree ? [0, sites] : [(steps * reach) / 3, Math.min(sites, 4 * reach)];
  const first = isFree || !design.start ? sites : 0;
  const walking = forecasting(/^designing/, evaluated + steps, data + (isFree ? 0 : steps / 2));
  const scoring = PAIRS_PER_SCORE * steps * (cached + data + steps / 2);
  // The map lacks only the sites that the walk has not come near, and a long walk crosses its own track.
  const unseen = first > 0 ? 0 : sites * Math.exp(-evaluated / sites);
  const observations = data + (design.truth ? steps : 0);
  return {
    ...inversion,
    observations,
    added: observations,
    peakRows: data + Math.max(steps + cached, limit ? sites : 0),
    phases: [
      ...inversion.phases,
      ...(limit ? [...conditioning(sites, data), ...conditioning(data, 0)] : []),
      forecasting(/^predicting/, first, data),
      { ...walking, pairs: (walking.pairs ?? 0) + scoring },
      forecasting(/^scoring/, map === false ? 0 : unseen, data),
    ],
  };
}

function meanCost({ costs }: DesignSettings): number {
  return costs ? costs.reduce((total, cost) => total + cost) / costs.length : 1;
}

/** The most around any of a few candidates. */
function sitesInReach({ candidates, radius = Infinity }: DesignSettings): number {
  const around = (from: number): number => {
    let count = 0;
    for (let i = 0; i < candidates.length; i += 3) {
      count += Number(Math.hypot(...[0, 1, 2].map((axis) => candidates[i + axis] - candidates[from + axis])) <= radius);
    }
    return count;
  };
  return Math.max(...[0.3, 0.5, 0.7].map((share) => around(3 * Math.floor((share * candidates.length) / 3))));
}

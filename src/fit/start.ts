import { scoped } from '../device/scope.ts';
import { forward } from '../operators/forward.ts';
import { InputError } from '../support/errors.ts';
import { searchAll } from './best-prior.ts';
import { DataCovariance } from './data-covariance.ts';
import { LengthSearch, type Start, wideStart } from './length-search.ts';
import { clusterPilot, coarsePilot, type Pilot } from './pilot.ts';
import { dataFor, type FitProblem, inPhase, picked, responder } from './problem.ts';

const PILOT_TOLERANCE = 0.3;
/** About how far a pilot's length scale is from the true one, as a logarithm. */
const PILOT_ERROR = 0.15;
/** So a coarse pilot's own optimum is not worth finding more nearly than this. */
const PILOT_PRECISION = 0.1;

/** Each pilot that there is improves on the start before it. */
export async function startOf(problem: FitProblem): Promise<Start> {
  const { domain, operator, settings } = problem;
  let start = wideStart(settings.lengthRange);
  if (settings.candidates) return start;
  const coarse = coarsePilot(domain, operator);
  start = (coarse && (await unlessRefused(coarseStart(coarse, problem)))) ?? start;
  const clustered = clusterPilot(domain, operator);
  return (clustered && (await unlessRefused(clusterStart(clustered, problem, start)))) ?? start;
}

/** If the fault is in the problem and not in its likeness, the real search reports it. */
function unlessRefused(start: Promise<Start | undefined>): Promise<Start | undefined> {
  return start.catch((error) => {
    if (error instanceof InputError) return undefined;
    throw error;
  });
}

function startAtBest({ best, likelyOptimum }: LengthSearch, kind: Omit<Start, 'at'>): Start | undefined {
  return Number.isFinite(best.nll) ? { ...kind, at: [likelyOptimum] } : undefined;
}

/** A coarse mesh misplaces the ground by far more than the noise, so the mean's response comes from the true one. */
function coarseStart(pilot: Pilot, problem: FitProblem): Promise<Start | undefined> {
  const { device, domain, settings, family } = problem;
  const options = family.plain;
  const { limits, lengthRange, resolved } = settings;
  const label = `fitting ${options.kernel} coarsely`;
  return scoped(async (own) => {
    const ones = new Float32Array(domain.count).fill(1);
    const unitResponse = await forward(device, domain, pilot.operator, ones, inPhase(options, label));
    const respond = responder(
      own(new DataCovariance(device, pilot.domain, pilot.operator, options.covariance)),
      options,
      label,
    );
    const search = new LengthSearch(
      async (lengthScale) => ({
        matrix: (await respond(family.moved(family.prior(lengthScale), pilot.domain))).matrix,
        unitResponse,
      }),
      dataFor(pilot.operator, problem, pilot.rows),
      limits,
      PILOT_PRECISION,
    );
    // The coarse mesh's own errors look like structure finer than a cell, so only longer length scales are trusted.
    const range = [Math.max(lengthRange[0], Math.min(resolved, lengthRange[1] / 2)), lengthRange[1]] as const;
    await search.refine(range, wideStart(range), PILOT_TOLERANCE);
    await search.scan(range, resolved, PILOT_TOLERANCE);
    return startAtBest(search, { step: PILOT_ERROR, isScanned: true });
  });
}

/** The whole search, since the terms that it drops move the optimum. */
function clusterStart(pilot: Pilot, problem: FitProblem, start: Start): Promise<Start | undefined> {
  const { device, domain, settings, family } = problem;
  const options = family.plain;
  const { surroundings } = options.survey?.contrast ?? {};
  const rules = surroundings ? { contrast: { surroundings: picked(surroundings, pilot.rows) } } : options.survey;
  return scoped(async (own) => {
    const covariance = own(new DataCovariance(device, domain, pilot.operator, options.covariance));
    const respond = responder(covariance, options, `fitting ${options.kernel} on clusters`);
    const data = dataFor(pilot.operator, problem, pilot.rows);
    const search = new LengthSearch((lengthScale) => respond(family.prior(lengthScale)), data, settings.limits);
    // A coarse mesh hides fine structure, so the optimum is more often below its own than above.
    const step = 2 * PILOT_ERROR;
    const at = start.isScanned ? [start.at[0], start.at[0] - step] : start.at;
    await searchAll(search, settings, { ...start, at, step }, rules, PILOT_TOLERANCE);
    return startAtBest(search, { step: PILOT_ERROR, isScanned: true, isNear: true });
  });
}

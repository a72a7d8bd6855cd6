/**
 * Minimisation of a smooth function of one logarithm, in as few trials as possible. Unlike Brent's method it starts
 * from any trials already made, needs no bracket, and stops by the gain in value that is left, not by the position.
 */

export interface Trial {
  readonly x: number;
  /** Infinity where the function is undefined. */
  readonly nll: number;
}

export interface Search {
  readonly low: number;
  readonly high: number;
  /** The size of the first two moves from a single trial. */
  readonly step: number;
  /** The gain that is not worth another trial. */
  readonly tolerance: number;
  /** It also ends once `likelyBottom` is this near the truth. */
  readonly precision?: number;
}

/** A generous f‴ / 6f″ for a likelihood in a logarithm. It bounds how far a parabola's vertex can be off. */
const SKEW = 0.3;
/** Trials so far apart that the vertex is this doubtful are beyond any parabola. */
const MAX_DOUBT = 0.15;
const RESOLUTION = 1e-7;
const MAX_TRIALS = 60;

export function clamp(value: number, low: number, high: number): number {
  return Math.min(high, Math.max(low, value));
}

export function bestOf<T extends { readonly nll: number }>(trials: readonly T[]): T {
  return trials.reduce((best, trial) => (trial.nll < best.nll ? trial : best));
}

/** From `low` to `high`, both included, at most `step` apart. */
export function evenlySpaced(low: number, high: number, step: number): number[] {
  const gaps = Math.ceil((high - low) / step);
  return Array.from({ length: gaps + 1 }, (_, k) => (k === gaps ? high : low + ((high - low) * k) / gaps));
}

/** From the best trial to another. */
interface Chord {
  readonly gap: number;
  readonly slope: number;
}

function parabolaThrough(
  best: Trial,
  ...others: [Trial, Trial]
): { a: Chord; b: Chord; curvature: number; vertex: number } {
  const [a, b] = others.map(({ x, nll }) => ({ gap: x - best.x, slope: (nll - best.nll) / (x - best.x) }));
  const curvature = (2 * (a.slope - b.slope)) / (a.gap - b.gap);
  return { a, b, curvature, vertex: best.x + a.gap / 2 - a.slope / curvature };
}

/** The vertex of the parabola through the best trial and its neighbour on each side, and how far it may be off. */
export function likelyBottom(trials: readonly Trial[]): { x: number; doubt: number } {
  const best = bestOf(trials);
  const sorted = trials.toSorted((a, b) => a.x - b.x);
  const [below, above] = [sorted.findLast(({ x }) => x < best.x), sorted.find(({ x }) => x > best.x)];
  const parabola = below && above && parabolaThrough(best, below, above);
  if (!parabola || !Number.isFinite(parabola.vertex)) return { x: best.x, doubt: Infinity };
  return { x: parabola.vertex, doubt: SKEW * Math.abs(parabola.a.gap * parabola.b.gap) };
}

/** Where to try next, or undefined if the best trial is good enough. */
export function nextTrial(trials: readonly Trial[], search: Search): number | undefined {
  const { low, high, step, tolerance, precision = 0 } = search;
  const best = bestOf(trials);
  const others = trials
    .filter((trial) => trial.x !== best.x)
    .sort((a, b) => Math.abs(a.x - best.x) - Math.abs(b.x - best.x));
  const [below, above] = [others.find(({ x }) => x < best.x), others.find(({ x }) => x > best.x)];
  const [least, most] = [below?.x ?? low, above?.x ?? high];
  if (most - least < RESOLUTION || (precision > 0 && likelyBottom(trials).doubt < precision)) return undefined;

  // A move stays well inside the bracket, and on an open side it at most triples the span explored.
  const reach = others.length > 1 ? Math.max(step, 2 * Math.abs(others[1].x - best.x)) : step;
  const left = below ? (best.x + below.x) / 2 : Math.max(low, best.x - reach);
  const right = above ? (best.x + above.x) / 2 : Math.min(high, best.x + reach);
  const roomier = right - best.x >= best.x - left - RESOLUTION ? right : left;
  if (others.length < 2) return roomier;

  let parabola = parabolaThrough(best, others[0], others[1]);
  // The two nearest may lie on one side, and point past the middle of a bracket whose far end is known to be worse.
  const isBelied = !(parabola.curvature > 0 && parabola.vertex >= left && parabola.vertex <= right);
  if (isBelied && below && above && below.nll + above.nll < Infinity) parabola = parabolaThrough(best, below, above);
  const { a, b, curvature, vertex } = parabola;
  if (!(curvature > 0 && curvature < Infinity)) {
    const isFlat = (x: number, trial?: Trial): boolean => (trial ? trial.nll - best.nll < tolerance : x === best.x);
    const isAtBound = (best.x === low || best.x === high) && most - least <= step && a.slope * a.gap < Infinity;
    return isAtBound || (isFlat(low, below) && isFlat(high, above)) ? undefined : roomier;
  }

  const doubt = SKEW * Math.abs(a.gap * b.gap);
  const gainIfAt = (x: number): number => (curvature / 2) * ((best.x - x) ** 2 - (clamp(x, least, most) - x) ** 2);
  const gain = Math.max(gainIfAt(vertex - doubt), gainIfAt(vertex + doubt));
  // The curvature is in doubt too, as it was measured off to one side.
  if (doubt < MAX_DOUBT && gain * (1 + 2 * SKEW * Math.abs(a.gap + b.gap)) < tolerance) {
    // A gentle slope into the unexplored may go on to the bound, which the caller wants to know.
    const end = !above && best.x < high ? high : !below && best.x > low ? low : undefined;
    return curvature * step * step < 4 * tolerance ? end : undefined;
  }
  // A trial too near the best would show rounding, not slope.
  const nearest = Math.sqrt((4 * tolerance) / curvature);
  const target = clamp(vertex, below ? (best.x + 4 * below.x) / 5 : left, above ? (best.x + 4 * above.x) / 5 : right);
  if (Math.abs(target - best.x) >= nearest / 2) return target;
  return clamp(roomier, best.x - 2 * nearest, best.x + 2 * nearest);
}

/** Each of `starts`, and then the points that refine the best of those. The caller adds each one to `trials`. */
function* pointsToTry(trials: readonly Trial[], starts: readonly number[], search: Search): Generator<number> {
  yield* starts;
  for (let count = 0; count < MAX_TRIALS; count++) {
    const x = nextTrial(trials, search);
    if (x === undefined) return;
    yield x;
  }
}

/** The best trial of a function. */
export function minimise<T extends Trial>(evaluate: (x: number) => T, starts: readonly number[], search: Search): T {
  const trials: T[] = [];
  for (const x of pointsToTry(trials, starts, search)) trials.push(evaluate(x));
  return bestOf(trials);
}

export async function minimiseAsync<T extends Trial>(
  evaluate: (x: number) => Promise<T>,
  starts: readonly number[],
  search: Search,
): Promise<T> {
  const trials: T[] = [];
  for (const x of pointsToTry(trials, starts, search)) trials.push(await evaluate(x));
  return bestOf(trials);
}

export interface SlopedTrial extends Trial {
  readonly slope?: number;
}

/** Within this many standard errors, two slopes give the curvature better than a slope and two values do. */
const TOO_NEAR = 2;

/**
 * The move from the best trial to the bottom of a cubic through it and its nearest neighbour, or of a parabola if that
 * has no slope. With no neighbour to go by, `curvature` gives the parabola.
 */
export function newtonMove(best: Trial, slope: number, curvature: number, others: readonly SlopedTrial[]): number {
  const plain = -slope / curvature;
  const gapTo = ({ x }: Trial): number => Math.abs(x - best.x);
  const isFar = (trial: Trial): boolean => gapTo(trial) * Math.sqrt(curvature) > TOO_NEAR;
  const [other] = others
    .filter((trial) => Number.isFinite(trial.nll) && gapTo(trial) > 0 && (isFar(trial) || trial.slope !== undefined))
    .sort((a, b) => gapTo(a) - gapTo(b));
  if (!other) return plain;
  const gap = other.x - best.x;
  const meanSlope = isFar(other) ? (other.nll - best.nll) / gap : (slope + (other.slope as number)) / 2;
  const rise = (meanSlope - slope) / gap;
  const cubic = other.slope === undefined ? 0 : ((other.slope - slope) / gap - 2 * rise) / gap;
  const quadratic = rise - cubic * gap;
  const move = -slope / (quadratic + Math.sqrt(quadratic ** 2 - 3 * cubic * slope));
  return move / plain > 0 ? plain * clamp(move / plain, 1 / 4, 4) : plain;
}

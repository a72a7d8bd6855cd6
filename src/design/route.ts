import type { Domain } from '../mesh/domain.ts';
import { boundsOf, flatPoints, type Points, pointAt, type Vector3 } from '../mesh/points.ts';
import { checkPositive, finiteArray, positiveArray } from '../support/checks.ts';
import { InputError } from '../support/errors.ts';
import { Random } from '../support/random.ts';
import { type TaskOptions, warn } from '../support/task.ts';

/** Where a survey may go, and what it may spend. */
export interface RouteOptions {
  /** The sites to choose from, in metres. Each is visited at most once. */
  readonly candidates: Points;
  /** The first site is the candidate nearest to this [x, y], in metres. */
  readonly start?: ArrayLike<number>;
  /** Each next site is within this 3-D distance of the last, in metres. If none is left there, it is the nearest one. */
  readonly radius?: number;
  /** One for each candidate. Sites are then chosen by gain over cost. The default is 1. */
  readonly costs?: ArrayLike<number>;
  /** The most that the visited sites may cost together. */
  readonly budget?: number;
}

/** Limits are widened by this factor, so that a sum of costs or a distance on a grid does not miss one by rounding. */
const SLACK = 1 + 1e-9;

/** A site counts as near the walk if it is within this many radii of the last one. */
const NEAR_STEPS = 2;

/** Which sites may come next. It knows nothing of the posterior. */
export class Route {
  readonly count: number;
  readonly costs: Float64Array;
  /** Infinite for free choice. */
  readonly radius: number;
  readonly visited: number[] = [];
  private readonly positions: Float64Array;
  private readonly start: Float64Array | undefined;
  private readonly isVisited: Uint8Array;
  private budgetLeft: number;

  constructor(options: RouteOptions, domain: Domain, task: TaskOptions = {}) {
    this.positions = flatPoints('candidates', options.candidates);
    this.count = this.positions.length / 3;
    if (this.count === 0) throw new InputError('There are no candidate sites to choose from. Give at least one.');
    this.costs = positiveArray('costs', options.costs ?? 1, this.count);
    this.radius = options.radius === undefined ? Infinity : checkPositive('The radius', options.radius);
    this.budgetLeft = options.budget === undefined ? Infinity : checkPositive('The budget', options.budget) * SLACK;
    this.start = options.start && finiteArray('start', options.start, 2);
    this.isVisited = new Uint8Array(this.count);
    if (this.open().length === 0) {
      throw new InputError(`The budget of ${options.budget} is less than the cost of every site. Raise it.`);
    }
    this.checkStart(domain, task);
  }

  position(site: number): Vector3 {
    return pointAt(this.positions, site);
  }

  /** Sites that have not been visited and can be afforded, and are within the radius of `from` if that is given. */
  open(from?: Vector3): number[] {
    const { positions, costs, isVisited, budgetLeft } = this;
    const reach = this.radius * SLACK;
    const sites: number[] = [];
    for (let site = 0; site < this.count; site++) {
      if (from && (Math.abs(positions[3 * site + 1] - from[1]) > reach || this.distance(site, from) > reach)) continue;
      if (!isVisited[site] && costs[site] <= budgetLeft) sites.push(site);
    }
    return sites;
  }

  /** The sites allowed next, ascending. Empty when the survey is over. */
  allowed(): number[] {
    const last = this.visited.at(-1);
    const from = last === undefined ? this.start : this.position(last);
    const inReach = last === undefined ? [] : this.open(this.position(last));
    if (inReach.length > 0) return inReach;
    const open = this.open();
    return from && open.length > 0 ? [this.nearest(open, from)] : open;
  }

  /** One of the allowed sites, drawn by the seed and the step alone. */
  randomAllowed(seed: number): number | undefined {
    const sites = this.allowed();
    return sites[new Random(seed, 'walk', this.visited.length).below(sites.length)];
  }

  /** Whether a walk that stands at `from` may come within reach of the site in its next steps. */
  isNear(site: number, from: number): boolean {
    return this.distance(site, this.position(from)) <= NEAR_STEPS * this.radius;
  }

  checkOpen(site: number): void {
    if (this.isVisited[site] === undefined)
      throw new InputError(`There is no candidate ${site}: they run from 0 to ${this.count - 1}.`);
    if (this.isVisited[site]) throw new InputError(`Candidate ${site} has been visited already.`);
  }

  visit(site: number): void {
    this.isVisited[site] = 1;
    this.budgetLeft -= this.costs[site];
    this.visited.push(site);
  }

  /** The distance on the map if `from` is [x, y], and in space if it is [x, y, z]. */
  private distance(site: number, from: ArrayLike<number>): number {
    let squared = 0;
    for (let axis = 0; axis < from.length; axis++) squared += (this.positions[3 * site + axis] - from[axis]) ** 2;
    return Math.sqrt(squared);
  }

  private nearest(sites: readonly number[], from: ArrayLike<number>): number {
    return sites.reduce((best, site) => (this.distance(site, from) < this.distance(best, from) ? site : best));
  }

  private checkStart(domain: Domain, task: TaskOptions): void {
    if (!this.start) return;
    const [site] = this.allowed();
    const distance = this.distance(site, this.start);
    const span = Math.max(
      ...[domain.bounds(), boundsOf(this.positions)].map(({ min, max }) =>
        Math.hypot(max[0] - min[0], max[1] - min[1]),
      ),
    );
    const [x, y] = this.position(site);
    const fault = `The start (${this.start.join(', ')}) is ${Math.round(distance)} m from the nearest site, at (${x}, ${y}).`;
    if (distance > span) throw new InputError(`${fault} Give it in the coordinates of the mesh, or leave it out.`);
    if (distance > span / 10)
      warn(task, `${fault} The survey begins there. Move the start if that is not what you meant.`);
  }
}

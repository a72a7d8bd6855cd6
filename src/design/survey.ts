import type { Excursion } from '../excursion/set.ts';
import type { Points, Vector3 } from '../mesh/points.ts';
import { checkOperator, gravity, type Operator, type StationOptions } from '../operators/operator.ts';
import { checkOperatorOn } from '../operators/row-source.ts';
import type { Posterior } from '../posterior/posterior.ts';
import type { AnyPrior } from '../prior/prior.ts';
import type { Savepoint, Solver } from '../solvers/solver.ts';
import { checkFinite, checkInteger, checkPositive } from '../support/checks.ts';
import { InputError } from '../support/errors.ts';
import type { TaskOptions } from '../support/task.ts';
import { CandidateCache, type SiteForecaster, type SiteVisitor } from './candidate-cache.ts';
import { type Criterion, Scorer } from './criteria.ts';
import { Route, type RouteOptions } from './route.ts';

/** What a survey measures, where it may go, and how it chooses. */
export interface SurveyOptions extends RouteOptions, Pick<StationOptions, 'base' | 'trend'>, TaskOptions {
  /** What is read at the sites, as an operator with one row for each. The default is `gravity` with `base` and `trend`. */
  readonly measure?: (sites: Points) => Operator;
  /** The standard deviation of each new reading, in its unit. */
  readonly noise: number;
  /** The default is `wivr` with an excursion, and `ivr` without. */
  readonly criterion?: Criterion;
  /** The set that the survey is to outline, in the property's unit. `wivr` and `sur` need it. */
  readonly excursion?: Excursion;
  /** For the random walk and for simulated noise. The default is 0. */
  readonly seed?: number;
  /**
   * Takes the place of the solver's own.
   * @internal
   */
  readonly forecast?: SiteForecaster;
}

export function measurementOf({
  measure,
  base,
  trend,
}: Pick<SurveyOptions, 'measure' | 'base' | 'trend'>): (sites: Points) => Operator {
  return measure ?? ((sites) => gravity(sites, { base, trend }));
}

/** A site that a survey has chosen. */
export interface Site {
  /** Its place in the list of candidates. */
  readonly candidate: number;
  /** In metres. */
  readonly position: Vector3;
  /** The gain expected there, in the criterion's unit, before dividing by the site's cost. */
  readonly criterion: number;
  /** The reading expected there, in the readings' unit. */
  readonly predicted: number;
}

/**
 * A walk empties its cache after this many steps, which drops the sites left behind. A campaign then takes those
 * steps' readings out, and observes them again as one stage, so that their rounding owes nothing to the cache. A resumed
 * walk thus reaches the same numbers from those stages and its last few steps.
 */
const STEPS_PER_CACHE = 24;
/** Gains this close are a tie, which goes to the earlier candidate whatever the device's rounding. */
const TIE = 1e-6;

interface Step {
  readonly candidate: number;
  readonly reading: number;
}

/** Chooses stations one at a time: `ask` for a site, then `tell` it the reading. */
export class Survey {
  /** @internal */
  readonly route: Route;
  /** @internal */
  readonly seed: number;
  /** @internal */
  readonly scorer: Scorer;
  private readonly solver: Solver;
  private readonly cache: CandidateCache;
  /** The observations that the cache accounts for. Others may reach the posterior directly. */
  private cachedHistory: Operator;
  /** A campaign's steps since the cache was last emptied, the solver before them, and its history after them. */
  private stage:
    | { readonly before: Savepoint; readonly steps: readonly Step[]; readonly history: Operator }
    | undefined;

  /**
   * The readings that it is told go into `posterior`.
   * @throws InputError if there is no candidate, the criterion lacks its excursion, or an option is out of range.
   */
  constructor(
    private readonly posterior: Posterior<AnyPrior>,
    private readonly options: SurveyOptions,
  ) {
    const { excursion, criterion = excursion ? 'wivr' : 'ivr' } = options;
    this.solver = posterior.solver;
    this.route = new Route(options, posterior.domain, options);
    this.seed = checkInteger('The seed', options.seed ?? 0, 0);
    checkOperatorOn(posterior.domain, this.operatorFor([0]), this.solver.history);
    this.scorer = new Scorer(this.solver, criterion, excursion, checkPositive('noise', options.noise));
    this.cache = new CandidateCache(this.solver, (sites) => this.operatorFor(sites), options.forecast);
    this.cachedHistory = this.solver.history;
  }

  /** The best site to measure next, or undefined if no site or no budget is left. It changes nothing. */
  ask(task: TaskOptions = {}): Promise<Site | undefined> {
    return this.withCache(async () => {
      const sites = await this.nextSites(task);
      if (sites.length === 0) return undefined;
      const { gains, predicted } = await this.evaluate(sites, this.isWorthCaching(sites), task);
      const values = sites.map((site) => gains[site] / this.route.costs[site]);
      const best = values.reduce((most, value) => Math.max(most, value));
      const candidate = sites[values.findIndex((value) => value >= best - TIE * Math.abs(best))];
      return {
        candidate,
        position: this.route.position(candidate),
        criterion: gains[candidate],
        predicted: predicted[candidate],
      };
    });
  }

  /**
   * Adds a reading to the posterior, in its own unit, at the site that `ask` gave or at any unvisited candidate.
   * @throws InputError if the site is unknown or already visited, or the reading is not finite.
   */
  async tell(site: Site | number, reading: number, task: TaskOptions = {}): Promise<void> {
    this.posterior.checkNotPlanning();
    await this.record(typeof site === 'number' ? site : site?.candidate, reading, task, false);
  }

  /** The criterion at every candidate, visited or not, given all readings so far. */
  map(task: TaskOptions = {}): Promise<Float64Array> {
    return this.withCache(async () => {
      const sites = Array.from({ length: this.route.count }, (_, site) => site);
      const cached = this.route.radius === Infinity && this.options.criterion !== 'random';
      if (cached) await this.cache.ensure(sites, task);
      return (await this.evaluate(sites, cached, task)).gains;
    });
  }

  /** Frees its cache. The posterior stays. */
  dispose(): void {
    this.keepStage();
    this.cache.dispose();
    this.scorer.dispose();
  }

  /** @internal */
  operatorFor(sites: readonly number[]): Operator {
    const operator = checkOperator(measurementOf(this.options)(sites.map((site) => this.route.position(site))));
    if (operator.count === sites.length) return operator;
    throw new InputError(
      `\`measure\` must give one row for each site, but it gave ${operator.count} for ${sites.length}.`,
    );
  }

  /**
   * Repeats an earlier run's steps without choosing again.
   * @internal
   */
  async replay(steps: readonly Step[], task: TaskOptions, onStep: () => void): Promise<void> {
    const staged = this.isWalk() ? steps.length - (steps.length % STEPS_PER_CACHE) : 0;
    for (let first = 0; first < staged; first += STEPS_PER_CACHE) {
      const stage = steps.slice(first, first + STEPS_PER_CACHE);
      for (const step of stage) this.route.visit(this.checked(step).candidate);
      await this.withCache(() => this.observe(stage, task));
      onStep();
    }
    for (const { candidate, reading } of steps.slice(staged)) {
      await this.withCache(() => this.nextSites(task));
      await this.record(candidate, reading, task);
      onStep();
    }
  }

  /** @internal */
  record(candidate: number, reading: number, task: TaskOptions, isCampaign = true): Promise<void> {
    return this.withCache(async () => {
      const { solver, cache, route } = this;
      const { noise } = this.options;
      const step = this.checked({ candidate, reading });
      // Readings that reached the posterior directly must not be taken out with the steps.
      if (this.stage?.history !== solver.history) this.keepStage();
      if (isCampaign && this.isWalk())
        this.stage ??= { before: await solver.savepoint(), steps: [], history: solver.history };
      if (this.isWalk() && (route.visited.length + 1) % STEPS_PER_CACHE === 0) {
        const steps = [...(this.stage?.steps ?? []), step];
        this.stage?.before.dispose();
        this.stage = undefined;
        // An abort here would lose readings that the caller has been told of.
        await this.observe(steps, { onWarning: task.onWarning });
        route.visit(candidate);
        return;
      }
      await cache.ensure([candidate], task);
      await cache.observe(candidate, reading, noise, (site) => route.isNear(site, candidate), task);
      route.visit(candidate);
      if (this.stage) this.stage = { ...this.stage, steps: [...this.stage.steps, step], history: solver.history };
      this.cachedHistory = solver.history;
    });
  }

  private checked(step: Step): Step {
    this.route.checkOpen(step.candidate);
    checkFinite('The reading', step.reading);
    return step;
  }

  private observe(steps: readonly Step[], task: TaskOptions): Promise<void> {
    const operator = this.operatorFor(steps.map(({ candidate }) => candidate));
    const values = Float64Array.from(steps, ({ reading }) => reading);
    return this.solver.observe({ operator, values, noise: values.map(() => this.options.noise) }, task);
  }

  /** Leaves the steps so far in the solver as they are. */
  private keepStage(): void {
    this.stage?.before.commit();
    this.stage?.before.dispose();
    this.stage = undefined;
  }

  /** Whether only a few sites are scored at each step. */
  private isWalk(): boolean {
    return this.route.radius < Infinity || this.options.criterion === 'random';
  }

  /** The first step of a walk with no start scores every site, and most of those are never needed again. */
  private isWorthCaching(sites: readonly number[]): boolean {
    return !this.isWalk() || this.route.visited.length > 0 || sites.length === 1;
  }

  /** The sites to choose from. They are put in the cache if that is worthwhile. */
  private async nextSites(task: TaskOptions): Promise<number[]> {
    const drawn = this.options.criterion === 'random' ? this.route.randomAllowed(this.seed) : undefined;
    const sites = drawn === undefined ? this.route.allowed() : [drawn];
    if (!this.isWalk())
      await this.cache.ensure(
        Array.from({ length: this.route.count }, (_, site) => site),
        task,
      );
    else if (this.isWorthCaching(sites)) await this.cache.ensure(sites, task);
    return sites;
  }

  private async evaluate(
    sites: readonly number[],
    cached: boolean,
    task: TaskOptions,
  ): Promise<{ gains: Float64Array; predicted: Float64Array }> {
    const [gains, predicted] = [new Float64Array(this.route.count), new Float64Array(this.route.count)];
    const wanted = new Set(sites);
    const asked: { batch: readonly number[]; scores: Promise<Float64Array> }[] = [];
    const score: SiteVisitor = async (rows, forecasts, batch) => {
      task.signal?.throwIfAborted();
      const positions = batch.map((site) => (wanted.has(site) ? this.route.position(site) : undefined));
      asked.push({ batch, ...(await this.scorer.score(rows, forecasts, positions)) });
      for (const [i, site] of batch.entries()) predicted[site] = this.solver.context.field.scale * forecasts[i].mean;
    };
    await this.scorer.refresh();
    await (cached ? this.cache.scan(sites, score) : this.cache.stream(sites, task, score));
    for (const { batch, scores } of asked) for (const [i, gain] of (await scores).entries()) gains[batch[i]] = gain;
    return { gains, predicted };
  }

  /** Runs `job` with the posterior to itself, and with a cache that is current or else empty. */
  private withCache<T>(job: () => Promise<T>): Promise<T> {
    return this.posterior.exclusive(async () => {
      if (this.cachedHistory !== this.solver.history) this.cache.clear();
      this.cachedHistory = this.solver.history;
      try {
        return await job();
      } catch (error) {
        this.cache.clear();
        throw error;
      }
    });
  }
}

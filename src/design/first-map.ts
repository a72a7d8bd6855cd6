import type { Resource } from '../device/backend.ts';
import { assembled } from '../device/scope.ts';
import type { Posterior } from '../posterior/posterior.ts';
import type { AnyPrior } from '../prior/prior.ts';
import type { ForecastVisitor, Snapshot } from '../solvers/solver.ts';
import type { TaskOptions } from '../support/task.ts';
import { Survey, type SurveyOptions } from './survey.ts';

/**
 * The criterion at every candidate before a campaign's first step. Most of a site's cost is its product with K, which
 * the campaign makes too for each site that it looks at. So those are scored on the way, and only the rest afterwards.
 */
export class FirstMap implements Resource {
  private readonly gains = new Map<number, { readonly scores: Promise<Float64Array>; readonly place: number }>();

  private constructor(
    private readonly posterior: Posterior<AnyPrior>,
    /** It never takes a step, so its scorer stays with the first posterior. */
    private readonly survey: Survey,
    private readonly snapshot: Snapshot,
  ) {}

  static start(posterior: Posterior<AnyPrior>, options: SurveyOptions): Promise<FirstMap> {
    return assembled((own) =>
      posterior.exclusive(async () => {
        const survey = own(new Survey(posterior, options));
        const snapshot = own(await posterior.solver.snapshot(options));
        await survey.scorer.refresh();
        return new FirstMap(posterior, survey, snapshot);
      }),
    );
  }

  /** Scores the sites, and gives `visitPresent` what the solver's `forecast` would. */
  forecast(sites: readonly number[], task: TaskOptions, visitPresent?: ForecastVisitor): Promise<void> {
    const { survey, gains } = this;
    const score: ForecastVisitor = async (rows, forecasts, first) => {
      const batch = sites.slice(first, first + rows.count);
      if (batch.every((site) => gains.has(site))) return;
      const positions = batch.map((site) => survey.route.position(site));
      const { scores } = await survey.scorer.score(rows, forecasts, positions);
      for (const [place, site] of batch.entries()) gains.set(site, { scores, place });
    };
    return this.snapshot.forecast(survey.operatorFor(sites), task, score, visitPresent);
  }

  async finish(task: TaskOptions): Promise<number[]> {
    const { gains } = this;
    const rest = [...this.survey.route.costs.keys()].filter((site) => !gains.has(site));
    if (rest.length > 0) await this.posterior.exclusive(() => this.forecast(rest, task));
    const map = new Array<number>(gains.size);
    for (const [site, { scores, place }] of gains) map[site] = (await scores)[place];
    return map;
  }

  dispose(): void {
    this.snapshot.dispose();
    this.survey.dispose();
  }
}

import type { Vector3 } from '../mesh/points.ts';
import type { Representation } from './representation.ts';
import { trendFrame } from './trend.ts';

/** The regional field mean[0] + mean[1] (x − origin[0]) + mean[2] (y − origin[1]), in mGal and metres. */
export interface TrendCoefficients {
  readonly origin: readonly [number, number];
  readonly mean: Vector3;
  /** Within what the stations determine: along a single line, a plane's slope across it is left at 0. */
  readonly std: Vector3;
}

export function describeTrend({ ledger, domain, prior }: Representation): TrendCoefficients | undefined {
  if (!ledger.hasTrend) return undefined;
  const { centre, halfWidth } = trendFrame(domain);
  const { posterior, mean } = ledger.trend();
  const inUnits = (scaled: (term: number) => number): Vector3 => [
    prior.std * scaled(0),
    (prior.std * scaled(1)) / halfWidth,
    (prior.std * scaled(2)) / halfWidth,
  ];
  return {
    origin: centre,
    mean: inUnits((term) => mean[term] + ledger.provisionalTrend[term]),
    std: inUnits((term) => Math.hypot(...posterior.roots.map((root) => root[term]))),
  };
}

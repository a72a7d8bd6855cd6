import { endsOf } from '../../excursion/set.ts';
import type { Interval } from './problem.ts';
import type { Project } from './schema.ts';

type Bound = number | string | null;

/** JSON has no infinity, so an open end may also be null, "inf" or "-inf". */
export function boundsOfInterval([low, high]: readonly [Bound, Bound]): Interval {
  const value = (bound: Bound, open: number): number =>
    typeof bound === 'string' ? Number(bound.replace('inf', 'Infinity')) : (bound ?? open);
  return [value(low, -Infinity), value(high, Infinity)];
}

/** Ascending and disjoint. */
export function excursionIntervals({ above, below, intervals }: NonNullable<Project['excursion']>): Interval[] {
  const ends = endsOf(intervals ? { intervals: intervals.map(boundsOfInterval) } : { above, below });
  return Array.from({ length: ends.length / 2 }, (_, i): Interval => [ends[2 * i], ends[2 * i + 1]]);
}

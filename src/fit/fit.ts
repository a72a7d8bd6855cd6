import type { Device } from '../device/device.ts';
import { scoped } from '../device/scope.ts';
import { addScaled } from '../linalg/vectors.ts';
import type { Domain } from '../mesh/domain.ts';
import { forward } from '../operators/forward.ts';
import type { Operator } from '../operators/operator.ts';
import { checkOperatorOn } from '../operators/row-source.ts';
import type { CheckedPrior } from '../prior/geological/check.ts';
import type { GeologicalPrior } from '../prior/prior.ts';
import { trendColumns } from '../solvers/trend.ts';
import { finiteArray } from '../support/checks.ts';
import { bestOfFamily } from './best-of-family.ts';
import type { PriorFit } from './best-prior.ts';
import { DataCovariance } from './data-covariance.ts';
import { Family } from './family.ts';
import { type FitOptions, type GeologicalFitOptions, settle } from './options.ts';
import { dataFor, inPhase, responder } from './problem.ts';
import { startOf } from './start.ts';

/**
 * The maximum-likelihood prior for `values` = operator · field + noise. What the options leave out is fitted.
 * @throws InputError if an option is impossible or the observations are too few, and PrecisionError if the stated
 * noise is too small for float32.
 */
export function fitPrior(
  device: Device,
  domain: Domain,
  operator: Operator,
  values: ArrayLike<number>,
  options: FitOptions & { readonly [key in Exclude<keyof GeologicalFitOptions, keyof FitOptions>]?: undefined },
): Promise<PriorFit>;
/** The same for a prior that varies by cell, has a strike or a dip, sums structures or has domains. */
export function fitPrior(
  device: Device,
  domain: Domain,
  operator: Operator,
  values: ArrayLike<number>,
  options: GeologicalFitOptions,
): Promise<PriorFit<GeologicalPrior<number | Float64Array>>>;
/** The first form again, because `Parameters` and `ReturnType` take the last. */
export function fitPrior(
  device: Device,
  domain: Domain,
  operator: Operator,
  values: ArrayLike<number>,
  options: FitOptions,
): Promise<PriorFit>;
export async function fitPrior(
  device: Device,
  domain: Domain,
  operator: Operator,
  values: ArrayLike<number>,
  given: GeologicalFitOptions,
): Promise<PriorFit<CheckedPrior>> {
  checkOperatorOn(domain, operator);
  const readings = finiteArray('values', values, operator.count);
  const family = new Family(domain, given);
  const { plain: options, reference } = family;
  const settings = settle(options, domain, operator.count, trendColumns(operator, domain).length);
  const label = `fitting ${options.kernel}`;
  if (reference) addScaled(readings, -1, await forward(device, domain, operator, reference, inPhase(options, label)));
  const problem = { device, domain, operator, readings, settings, family };
  const start = await startOf(problem);
  return scoped((own) => {
    const respond = responder(own(new DataCovariance(device, domain, operator, options.covariance)), options, label);
    return bestOfFamily(family, respond, dataFor(operator, problem), settings, start);
  });
}

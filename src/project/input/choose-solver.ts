/** Which solver a problem takes. The choice follows from the problem alone, so every machine makes the same one. */
import { isEvenOnMap } from '../../operators/fast/lattice.ts';
import { planFastOperator } from '../../operators/fast/plan.ts';
import { stack } from '../../operators/operator.ts';
import { formatBytes, GiB } from '../../support/bytes.ts';
import { InputError, messageOf } from '../../support/errors.ts';
import { remedy, thousands } from '../../support/wording.ts';
import { cellWidth, roundDown } from './mesh-around.ts';
import type { Problem, SolverChoice } from './problem.ts';
import type { Project, SolverKeys } from './schema.ts';
import { operatorAt } from './series.ts';

type Sized = Pick<Problem, 'name' | 'mesh' | 'series' | 'boreholes'>;

/** The direct solver's limits: 2p²m operations, pm stored numbers, and p, since its checks take p³/3 on the host. */
const DIRECT = { operations: 6e13, bytes: 16 * GiB, observations: 15_000 };
/** The iterative solver takes about this many products with the prior, and the direct one takes one for each observation. */
const FEWEST_FOR_ITERATIVE = 3000;

const KEY = '(solver.kind in a project file)';

/** Options that override a project's [solver]. */
export interface SolverRequest {
  /** `auto` keeps to the direct solver while that is affordable. The default is the project's, or else `auto`. */
  readonly solver?: 'auto' | 'direct' | 'iterative';
  /** The iterative solver's samples for the standard deviation. With 0 it has none. The default is the project's, or else 64. */
  readonly stdSamples?: number;
}

export function withSolver(project: Project, { solver: kind, stdSamples }: SolverRequest = {}): Project {
  const given = { ...(kind !== undefined && { kind }), ...(stdSamples !== undefined && { stdSamples }) };
  return Object.keys(given).length > 0 ? { ...project, solver: { ...project.solver, ...given } } : project;
}

export function describeSolver({ kind, reason, stdSamples }: SolverChoice): string[] {
  const unused = 'The direct solver has the exact standard deviation, so the number of samples for it is not used.';
  return [`Solver: ${kind}. ${reason}`, ...(kind === 'direct' && stdSamples !== undefined ? [unused] : [])];
}

/** Whether so many readings take the iterative solver on any even mesh. */
export function isLargeSurvey(readings: number, keys: SolverKeys = {}): boolean {
  return keys.kind !== 'direct' && readings > DIRECT.observations;
}

/** Why the iterative solver cannot take the problem, if it cannot. */
function obstacle({ mesh, series }: Sized): string | undefined {
  const bounds = mesh.bounds();
  const isOutside = (value: number, k: number): boolean => value < bounds.min[k % 3] || value > bounds.max[k % 3];
  if (isEvenOnMap(mesh) && !series.some(({ positions }) => positions.some((at, k) => isOutside(at, k) && k % 3 < 2))) {
    return undefined;
  }
  try {
    planFastOperator(mesh, stack(series.map((each) => operatorAt(each, each.sensors ?? each.positions))));
    return undefined;
  } catch (error) {
    if (error instanceof InputError) return messageOf(error);
    throw error;
  }
}

/** @throws InputError if the iterative solver is asked for, and cannot take the mesh or the stations. */
export function chooseSolver(problem: Sized, { kind = 'auto', stdSamples }: SolverKeys = {}): SolverChoice {
  if (kind !== 'auto') {
    const fault = kind === 'iterative' && obstacle(problem);
    if (fault) throw new InputError(`${problem.name}: ${fault}`);
    return { kind, stdSamples, reason: 'It was asked for.' };
  }
  const cells = problem.mesh.count;
  const count = problem.series.reduce((sum, series) => sum + series.count, problem.boreholes?.count ?? 0);
  const [operations, bytes] = [2 * count ** 2 * cells, 4 * count * cells];
  const size = `${thousands(count)} observation${count === 1 ? '' : 's'} on ${thousands(cells)} cells`;
  const isAffordable = operations <= DIRECT.operations && bytes <= DIRECT.bytes && count <= DIRECT.observations;
  if (isAffordable || count < FEWEST_FOR_ITERATIVE)
    return { kind: 'direct', stdSamples, reason: `It is exact, and affordable for ${size}.` };
  const cost = `For ${size}, the direct solver takes ${operations.toExponential(0)} operations and stores ${formatBytes(bytes + 4 * count ** 2)}`;
  const fault = obstacle(problem);
  if (fault) return { kind: 'direct', stdSamples, reason: `${cost}, but the other cannot take this problem. ${fault}` };
  return { kind: 'iterative', stdSamples, reason: `${cost}. --solver direct ${KEY} takes it all the same.` };
}

/** A design needs exact covariances, which only the direct solver has. */
export function checkCanDesign({
  name,
  mesh,
  solver,
  project,
}: Pick<Problem, 'name' | 'mesh' | 'solver' | 'project'>): void {
  if (solver.kind === 'direct') return;
  const fact = `${name}: a design needs the exact covariances of the direct solver`;
  if (project.solver?.kind === 'iterative')
    throw new InputError(`${fact}, and the iterative solver has none. Give --solver direct ${KEY}.`);
  throw new InputError(
    `${fact}, and these readings are so many that they take the iterative solver. Average them along their lines, ` +
      `as with ${remedy('data.average', roundDown(2 * cellWidth(mesh)))}, or use larger cells. ${solver.reason}`,
  );
}

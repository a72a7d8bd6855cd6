import { thousands } from '../../src/support/wording.ts';
import { withLauncher } from '../launcher.ts';
import { table } from '../tables.ts';
import { COST_NAMES, type Costs } from './costs.ts';

/** The limits on each device, by its name. */
export type Budget = Record<string, Costs>;

interface Change {
  readonly what: string;
  readonly allowed?: number;
  readonly counted: number;
}

export function countBudget(kinds: readonly ('cpu' | 'webgpu')[], adapter?: string): Promise<Budget> {
  return withLauncher(adapter, async (launch) => {
    const budget: Budget = {};
    for (const kind of kinds) {
      const { value, failure } = await launch<Budget>({ task: 'costs', kind, size: 'quick' });
      if (failure) throw new Error(`The costs on ${kind} could not be counted. ${failure}`);
      Object.assign(budget, value);
    }
    return budget;
  });
}

/** A count that is above its budget, or has none, fails. */
export function checkBudget(budget: Budget, counted: Budget): { exceeded: string[]; text: string } {
  const changes = Object.entries(counted)
    .flatMap(([device, costs]) =>
      Object.entries(costs).flatMap(([job, cost]) =>
        COST_NAMES.map(
          (name): Change => ({
            what: `${device}: ${job}: ${name}`,
            allowed: budget[device]?.[job]?.[name],
            counted: cost[name],
          }),
        ),
      ),
    )
    .filter(({ allowed, counted }) => counted !== allowed);
  const isOver = ({ allowed = -1, counted }: Change): boolean => !(counted <= allowed);
  const listing = table(changes, [
    ['Count', 'left', (row) => row.what],
    ['Budget', 'right', (row) => (row.allowed === undefined ? 'none' : thousands(row.allowed))],
    ['Now', 'right', (row) => thousands(row.counted)],
    ['Verdict', 'left', (row) => (isOver(row) ? 'OVER' : 'under')],
  ]);
  const advice = 'If the change is meant, run `npm run bench:budget -- --update` and commit bench/budget.json.';
  const text = listing ? `${listing}\n${advice}` : 'Every count equals its budget.';
  return { exceeded: changes.filter(isOver).map(({ what }) => what), text };
}

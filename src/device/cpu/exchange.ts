/** An operation that needs whole rows: the workers trade columns for rows, compute, and trade back. */
import { type Rows, sliceRows } from '../backend.ts';
import { pieces } from '../planner/memory.ts';
import { type Cluster, rangeOf } from './cluster.ts';
import type { RowRange, Shard } from './layout.ts';
import type { Part, WholeRows } from './worker/whole-rows.ts';

export interface Exchange {
  readonly out: Rows;
  /** Absent if the workers make their own. */
  readonly input?: Rows;
  readonly mode: 'set' | 'add';
  /** Each team takes some of the rows. All its workers get those, and their results are added up in order. */
  readonly teams: readonly (readonly number[])[];
  /** Rows that a team takes at a time. */
  readonly rowsAtOnce: number;
  /** Returns the outputs, and then the inputs. `first` is the place of the rows in `out`. */
  compute(worker: number, whole: WholeRows, inputs: Part[], outputs: Part[], first: number): Promise<Part[][]>;
}

interface Task {
  readonly team: readonly number[];
  readonly first: number;
  readonly count: number;
}

/** A task's columns queue behind their owners' own tasks, so they are asked for this many tasks ahead. */
const CLAIMED_AHEAD = 3;

export async function exchangeRows(
  cluster: Cluster,
  { out, input, mode, teams, rowsAtOnce, compute }: Exchange,
): Promise<void> {
  const { pool } = cluster;
  const [inputShards, outputShards] = [input ? cluster.shards(input.block.width) : [], cluster.shards(out.block.width)];
  // A worker that makes its rows alone can reach its own columns without a buffer.
  const ownShard = ({ team }: Task): number => (team.length === 1 && mode === 'set' ? team[0] : -1);
  const bufferFor = (task: Task, { width }: Shard, owner: number): Part =>
    owner === ownShard(task) ? undefined : cluster.takeBuffer(4 * task.count * width);
  const rangeIn = (rows: Rows, { first, count }: Task): RowRange => rangeOf(sliceRows(rows, first, count));
  // The last rows are shared out evenly.
  const waiting = [...pieces(out.count, teams.length * rowsAtOnce)].flatMap(([start, size]) =>
    Array.from(pieces(size, Math.ceil(size / teams.length)), ([first, count]) => ({ first: start + first, count })),
  );

  const collect = (task: Task): Promise<Part[]> =>
    Promise.all(
      inputShards.map((shard, owner) => {
        const buffer = bufferFor(task, shard, owner);
        return buffer && pool.call(owner, 'read', rangeIn(input as Rows, task), buffer);
      }),
    );
  const deliver = async (task: Task, inputs: Part[][]): Promise<void> => {
    const { team, first, count } = task;
    const own = { input: input && rangeIn(input, task), out: rangeIn(out, task) };
    const whole = { count, inputShards, outputShards, own };
    const results = await Promise.all(
      team.map((worker, i) =>
        compute(
          worker,
          whole,
          inputs[i],
          outputShards.map((shard, owner) => bufferFor(task, shard, owner)),
          first,
        ),
      ),
    );
    for (const [i, [outputs, spent]] of results.entries()) {
      for (const buffer of spent) if (buffer) cluster.returnBuffer(buffer);
      for (const [owner, buffer] of outputs.entries()) {
        if (!buffer) continue;
        pool.detach(pool.call(owner, 'write', own.out, buffer, i > 0 || mode === 'add').then(cluster.returnBuffer));
      }
    }
  };

  // A team claims more rows as it gets through its own, so that a slow core holds up no other.
  const claims = teams.map((): [Task, Promise<Part[][]>][] => []);
  const claimFor = (team: number): void => {
    const rows = waiting.shift();
    if (!rows) return;
    const task = { ...rows, team: teams[team] };
    const inputs = Promise.all(task.team.map(() => collect(task)));
    pool.detach(inputs);
    claims[team].push([task, inputs]);
  };
  const workThrough = async (team: number): Promise<void> => {
    let running: Promise<void> | undefined;
    for (let claim = claims[team].shift(); claim; claim = claims[team].shift()) {
      const previous = running;
      running = deliver(claim[0], await claim[1]);
      pool.detach(running);
      await previous;
      claimFor(team);
    }
    await running;
  };
  for (let i = 0; i < CLAIMED_AHEAD * teams.length; i++) claimFor(i % teams.length);
  await Promise.all(teams.map((_, team) => workThrough(team)));
}

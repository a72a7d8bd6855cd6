/** Instruments for the benchmarks. */
import { peakShader } from '../../generated/shaders.ts';
import { THREADS } from '../planner/buffers.ts';
import type { Session } from './session.ts';

export async function timeOnDevice(session: Session, work: () => Promise<unknown>): Promise<number> {
  const { commands, device } = session;
  const stamps = await session.create((buffers) => ({ buffer: buffers.zeros(16, 'query') }));
  const querySet = device.createQuerySet({ type: 'timestamp', count: 2 });
  let passes = 0;
  let nanoseconds = 0n;
  try {
    // Each pass overwrites the end, so the last one's stays.
    commands.timestamps = () => ({
      querySet,
      endOfPassWriteIndex: 1,
      ...(passes++ === 0 && { beginningOfPassWriteIndex: 0 }),
    });
    await work();
    await session.fetch(async () => {
      commands.outsidePass().resolveQuerySet(querySet, 0, 2, stamps.buffer, 0);
      await session.downloads.start(stamps.buffer, 0, 16, (bytes) => {
        const [start, end] = new BigUint64Array(bytes);
        nanoseconds = end - start;
      });
    });
    return Number(nanoseconds) / 1e9;
  } finally {
    commands.timestamps = undefined;
    querySet.destroy();
    stamps.dispose();
  }
}

export async function multiplyAdd(session: Session, operations: number): Promise<number> {
  const [chains, depth, rounds] = [3, 64, 32];
  const perGroup = THREADS * rounds * depth * chains * 4 * 2;
  const groups = Math.ceil(operations / perGroup);
  await session.commands.dispatch({
    kernel: session.kernels.get(peakShader, { chains, depth }),
    buffers: [session.partials],
    job: { rounds, factor: 0.5 },
    groups,
    operations: groups * perGroup,
  });
  return groups * perGroup;
}

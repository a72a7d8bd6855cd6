/** Our two tiled products beside the matrix product of jax-js, on the same adapter. Each ends with a small read-back. */

import { rowsOf, sliceRows } from '../../src/device/backend.ts';
import { scoped } from '../../src/device/scope.ts';
import { loadDawn } from '../../src/node/dawn.ts';
import { Random } from '../../src/support/random.ts';
import { thousands } from '../../src/support/wording.ts';
import { checkAnswer, type Measurement } from '../kernels/record.ts';
import { sumOver } from '../kernels/reference.ts';
import { repeated, type Size, type Suite, stopwatch, type Timed } from './context.ts';

/** A block of stored rows. */
const ROWS = 64;
const WIDTHS: Record<Size, number> = { quick: 1024, reduced: 22_528, paper: 179_712 };

async function loadJax(): Promise<typeof import('@jax-js/jax')> {
  const [{ gpu }, { globals }, jax] = [await loadDawn(), await import('webgpu'), await import('@jax-js/jax')];
  const requestAdapter: GPU['requestAdapter'] = async (options) =>
    (await gpu.requestAdapter(options)) ?? gpu.requestAdapter({ ...options, featureLevel: 'compatibility' });
  Object.assign(globalThis, globals);
  Object.defineProperty(globalThis, 'navigator', {
    value: { gpu: { requestAdapter }, userAgent: '' },
    configurable: true,
  });
  if (!(await jax.init('webgpu')).includes('webgpu')) throw new Error('jax-js could not open the adapter.');
  jax.defaultDevice('webgpu');
  return jax;
}

export const versusJax: Suite = async ({ device: { backend, info }, size }) => {
  if (info.kind !== 'webgpu') return [];
  const { numpy: np } = await loadJax();
  const [width, random] = [WIDTHS[size], new Random('bench', 'jax')];
  const [a, b, weights] = [width, width, ROWS].map((columns) =>
    new Float32Array(ROWS * columns).map(() => random.normal()),
  );
  const [theirA, theirB, theirWeights] = [a, b, weights].map((values) => np.array(values).reshape([ROWS, -1]));

  /** Each product gives the first row of its result. */
  const pair = async (
    name: string,
    first: number,
    ...products: (() => Promise<ArrayLike<number>>)[]
  ): Promise<Measurement[]> => {
    const times: Timed[] = [];
    for (const product of products) {
      const trial = async (): Promise<{ seconds: number; error: number }> => {
        const [seconds, values] = await stopwatch(product);
        return { seconds, error: checkAnswer(name, [values[0]], [first], 1e-4 * Math.sqrt(width)) };
      };
      // The first call compiles, which can take llvmpipe many seconds.
      await product();
      times.push(await repeated(size, trial, 1));
    }
    const [[ours, theirs], shape] = [times, `${ROWS} × ${ROWS} × ${thousands(width)}`];
    return [
      { name: `${name} by jax-js`, size: shape, ...theirs },
      {
        name: `${name} by Lapilli`,
        size: shape,
        ...ours,
        ratios: { [`${name} by jax-js`]: ours.seconds / theirs.seconds },
      },
    ];
  };

  return scoped(async (own) => {
    const [ourA, ourB, out] = (await Promise.all([0, 1, 2].map(() => backend.allocate(ROWS, width)))).map((block) =>
      rowsOf(own(block)),
    );
    await backend.write(ourA, a);
    await backend.write(ourB, b);
    const dots = await pair(
      'dot',
      sumOver(width, (c) => a[c] * b[c]),
      () => backend.dot(ourA, ourB),
      () => np.matmul(theirA.ref, theirB.ref.transpose()).data(),
    );
    const combinations = await pair(
      'combine',
      sumOver(ROWS, (r) => weights[r] * b[r * width]),
      async () => {
        const row = new Float32Array(width);
        await backend.combine(out, Float64Array.from(weights), ourB, 'set');
        await backend.read(sliceRows(out, 0, 1), row);
        return row;
      },
      () => np.matmul(theirWeights.ref, theirB.ref).slice(0).data(),
    );
    return [...dots, ...combinations];
  });
};

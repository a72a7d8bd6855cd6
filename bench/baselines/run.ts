/** What the product K·Gᵀ alone costs in Python. */
import { spawnSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { island } from '../kernels/problem.ts';
import { checkAnswer, type Measurement, median } from '../kernels/record.ts';
import { SCALES, type Size } from '../suites/context.ts';

export const SCIPY = 'SciPy FFT product';
export const PYTHON = process.env.PYTHON ?? 'python3';
const BLOCK_ROWS = 512;

interface BaselineOptions {
  readonly size: Size;
  readonly threads?: number;
  /** Times every station and block, instead of a sample. */
  readonly fullBaseline?: boolean;
}

export function hasScipy(): boolean {
  return spawnSync(PYTHON, ['-c', 'import scipy.fft'], { stdio: 'ignore' }).status === 0;
}

export function runBaselines({ size, threads, fullBaseline }: BaselineOptions, withBlas: boolean): Measurement[] {
  const { cell, stations } = SCALES[size];
  const { mesh } = island(cell, 0);
  const workers = threads ?? Math.min(16, availableParallelism());
  const env = { ...process.env, OMP_NUM_THREADS: String(workers), OPENBLAS_NUM_THREADS: String(workers) };

  const run = (name: string, script: string, args: number[], timed: number, all: number, unit: string): Measurement => {
    const path = fileURLToPath(new URL(script, import.meta.url));
    const { status, stdout, stderr } = spawnSync(PYTHON, [path, ...args.map(String)], { env, encoding: 'utf8' });
    if (status !== 0) throw new Error(`${name} failed: ${stderr}`);
    const reply: { size: string; samples: number[]; actual: number[]; expected: number[] } = JSON.parse(stdout);
    const { samples, actual, expected } = reply;
    const error = checkAnswer(name, actual, expected, 1e-3 * Math.max(...expected.map(Math.abs)));
    const seconds = timed < all ? median(samples) : samples.reduce((sum, sample) => sum + sample) / timed;
    const note = timed < all ? `scaled from ${timed} of ${all} ${unit}` : undefined;
    const problem = `${reply.size}, ${stations} stations, ${workers} threads`;
    return { name, size: problem, seconds, samples: timed < all ? samples : [seconds], error, note };
  };

  const some = fullBaseline ? stations : Math.min(stations, 40);
  const results = [
    run(SCIPY, 'scipy_fft.py', [...mesh.shape, cell, stations, some, workers], some, stations, 'stations'),
  ];
  if (!withBlas) return results;
  const blocks = Math.ceil(mesh.count / BLOCK_ROWS);
  const few = fullBaseline ? blocks : Math.min(blocks, 5);
  const args = [mesh.count, stations, BLOCK_ROWS, few];
  return [...results, run('chunked BLAS product', 'chunked_blas.py', args, few, blocks, 'blocks')];
}

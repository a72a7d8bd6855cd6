// Learns a random field on a 400 × 400 grid from its lowest Fourier coefficients, and from as many point values.
// Usage: npx tsx examples/fourier.ts FOLDER
import {
  forward,
  fourier,
  matern52,
  openDevice,
  Posterior,
  pointValues,
  samplePrior,
  TensorMesh,
} from '../src/node.ts';
import { type Estimate, fourierFigures } from './figures/fourier.ts';
import { outputFolder, save } from './output.ts';

const folder = outputFolder();
const SIDE = 400;
const COUNTS = [10, 50, 100];
const NOISE = 0.001;

const mesh = TensorMesh.regular({ origin: [-1, -1, -0.5], cell: [2 / SIDE, 2 / SIDE, 1], shape: [SIDE, SIDE, 1] });
const prior = { kernel: matern52(0.5), std: 1, mean: 0 };

// A real field's coefficient at (−u, −v) is the conjugate of that at (u, v), so half the plane is enough.
const frequencies: [number, number][] = [];
for (let v = 0; v <= 7; v++) for (let u = v === 0 ? 0 : -7; u <= 7; u++) frequencies.push([u, v]);
frequencies.sort(
  (a, b) => Math.max(Math.abs(a[0]), a[1]) - Math.max(Math.abs(b[0]), b[1]) || Math.hypot(...a) - Math.hypot(...b),
);

// Halton's sequence fills the square evenly at every length.
const halton = (i: number, base: number): number =>
  i === 0 ? 0 : ((i % base) + halton(Math.floor(i / base), base)) / base;
const points = Array.from({ length: 100 }, (_, i) => [2 * halton(i + 1, 2) - 1, 2 * halton(i + 1, 3) - 1, 0]);

const device = await openDevice();
const [truth] = (await samplePrior(device, mesh, prior, { count: 1, seed: 1 })).samples;

const estimates: Estimate[] = [];
for (const design of ['fourier', 'points'] as const) {
  const posterior = await Posterior.create(device, mesh, prior);
  for (const [stage, count] of COUNTS.entries()) {
    // Each stage adds only the new observations.
    const first = COUNTS[stage - 1] ?? 0;
    const operator =
      design === 'fourier' ? fourier(frequencies.slice(first, count)) : pointValues(points.slice(first, count));
    // A coefficient sums over all cells, and its noise scales likewise.
    const noise = design === 'fourier' ? NOISE * mesh.count : NOISE;
    await posterior.observe(operator, await forward(device, mesh, operator, truth), { noise });
    estimates.push({ design, count, mean: await posterior.mean(), std: await posterior.std() });
  }
  posterior.dispose();
}
device.dispose();

const rms = (values: Float64Array): number =>
  Math.sqrt(values.reduce((sum, value) => sum + value ** 2, 0) / values.length);
const results = estimates.map(({ design, count, mean, std }) => ({
  design,
  count,
  rmsError: rms(mean.map((value, cell) => value - truth[cell])),
  rmsStd: rms(std),
  centreStd: std[mesh.cellAt(0, 0, 0)],
}));
console.table(results);
await save(folder, {
  ...fourierFigures(mesh, truth, points, estimates),
  'fourier.json': JSON.stringify({ frequencies, points, results }),
});

// Estimates where a function on [−1, 1] is above 1, from three of its values.
// Usage: npx tsx examples/set-estimation.ts FOLDER
import {
  expectedVolume,
  matern32,
  openDevice,
  Posterior,
  plugInSet,
  pointValues,
  TensorMesh,
  vorobevExpectation,
  vorobevQuantile,
} from '../src/node.ts';
import { setFigure } from './figures/set-estimation.ts';
import { outputFolder, save } from './output.ts';

const folder = outputFolder();
const excursion = { above: 1 };
const f = (x: number): number => 0.45 + 1.05 * Math.sin(5.5 * x + 4.4) + 0.35 * x;

// The cells have a cross-section of 1, so a volume is a length.
const mesh = TensorMesh.regular({ origin: [-1, -0.5, -0.5], cell: [0.005, 1, 1], shape: [400, 1, 1] });
const x = mesh.axisCentres(0);
const sites = [x[100], x[215], x[310]];

const device = await openDevice();
const posterior = await Posterior.create(device, mesh, { kernel: matern32(0.25), std: 1, mean: 0 });
await posterior.observe(pointValues(sites.map((site) => [site, 0, 0])), sites.map(f), { noise: 0.01 });
const [mean, std, coverage] = [await posterior.mean(), await posterior.std(), await posterior.coverage(excursion)];
device.dispose();

const truth = x.map(f);
const { members, level } = vorobevExpectation(coverage, mesh);
const sets = {
  truth: plugInSet(truth, excursion),
  plugIn: plugInSet(mean, excursion),
  quantile50: vorobevQuantile(coverage, 0.5),
  quantile75: vorobevQuantile(coverage, 0.75),
  expectation: members,
};
const lengths = Object.fromEntries(
  Object.entries({ expected: coverage, ...sets }).map(([name, set]) => [name, expectedVolume(set, mesh)]),
);
console.table({ ...lengths, level });

const readings = { x: sites, y: sites.map(f) };
await save(folder, {
  'set-estimation.svg': setFigure({ x, truth, mean, std, coverage, readings, threshold: excursion.above, level, sets }),
  'set-estimation.json': JSON.stringify({ readings, lengths, level, coverage: [...coverage] }),
});

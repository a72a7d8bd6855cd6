/** `lapilli devices --check`: a short account of whether each device is right, and how fast it is. */

import type { Device } from '../device/device.ts';
import { readBackTime } from '../device/read-back.ts';
import { scoped } from '../device/scope.ts';
import { ALL_CHECKS, selfTest } from '../device/self-test/self-test.ts';
import { WebGpuBackend } from '../device/webgpu/backend.ts';
import { forward } from '../operators/forward.ts';
import { gravity } from '../operators/operator.ts';
import { Posterior } from '../posterior/posterior.ts';
import { type ExampleSize, exampleGeometry } from '../project/example/geometry.ts';
import type { TaskOptions } from '../support/task.ts';
import { thousands } from '../support/wording.ts';
import { facts } from './text-table.ts';

/** In prior standard deviations: twice the accuracy that is promised, since both devices may be in error. */
const ALLOWED = { mean: 4e-3, std: 1e-3 };

export interface DeviceCheck {
  readonly name: string;
  readonly driver?: string;
  readonly selfTestChecks: number;
  readonly readBackMilliseconds: number;
  readonly cells: number;
  readonly stations: number;
  /** The first inversion compiles the kernels. */
  readonly firstSeconds: number;
  readonly secondSeconds: number;
  /** The largest, from the first device that was checked, in prior standard deviations. */
  readonly difference?: { readonly mean: number; readonly std: number; readonly isAllowed: boolean };
}

type Fields = Record<'mean' | 'std', Float64Array>;

/** Inverts the example on each device that it is given. The first one's answer is the one that the others must match. */
export function deviceChecker(size: ExampleSize, task: TaskOptions): (device: Device) => Promise<DeviceCheck> {
  const { mesh, stations, prior, noise } = exampleGeometry(size);
  const operator = gravity(stations);
  const model = new Float64Array(mesh.count).map(
    (_, cell) => prior.mean + prior.std * Math.sin((20 * cell) / mesh.count),
  );
  let values: Float64Array | undefined;
  let expected: Fields | undefined;

  const invert = (device: Device, readings: Float64Array): Promise<Fields & { seconds: number }> =>
    scoped(async (own) => {
      const start = performance.now();
      const posterior = own(await Posterior.create(device, mesh, prior));
      await posterior.observe(operator, readings, { ...task, noise });
      return { mean: await posterior.mean(), std: await posterior.std(), seconds: (performance.now() - start) / 1000 };
    });

  const differenceOf = (actual: Fields, reference: Fields): DeviceCheck['difference'] => {
    const [mean, std] = (['mean', 'std'] as const).map(
      (key) =>
        actual[key].reduce((most, value, i) => Math.max(most, Math.abs(value - reference[key][i])), 0) / prior.std,
    );
    return { mean, std, isAllowed: mean <= ALLOWED.mean && std <= ALLOWED.std };
  };

  return async (device) => {
    const { backend } = device;
    await selfTest(backend, ALL_CHECKS);
    const readBackMilliseconds = await readBackTime(backend);
    values ??= await forward(device, mesh, operator, model, task);
    const [first, second] = [await invert(device, values), await invert(device, values)];
    const difference = expected && differenceOf(second, expected);
    expected ??= second;
    return {
      name: device.info.name,
      driver: backend instanceof WebGpuBackend ? backend.adapter.info.description : undefined,
      selfTestChecks: Object.keys(ALL_CHECKS).length,
      readBackMilliseconds,
      cells: mesh.count,
      stations: operator.count,
      firstSeconds: first.seconds,
      secondSeconds: second.seconds,
      difference,
    };
  };
}

export function checkText(check: DeviceCheck): string {
  const { difference: apart } = check;
  const times = `${check.firstSeconds.toFixed(2)} s, and ${check.secondSeconds.toFixed(2)} s the second time`;
  return facts([
    ['Device', check.name],
    ['Driver', check.driver],
    ['Self-test', `${check.selfTestChecks} checks passed`],
    ['Read-back', `${check.readBackMilliseconds.toFixed(2)} ms`],
    ['Inversion', `${thousands(check.cells)} cells and ${check.stations} stations in ${times}`],
    [
      'Against the CPU',
      apart &&
        `${apart.isAllowed ? 'agrees' : 'WRONG'}: the mean is within ${apart.mean.toExponential(0)} of the prior's ` +
          `standard deviation, and the standard deviation within ${apart.std.toExponential(0)}`,
    ],
  ]);
}

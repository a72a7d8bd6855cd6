import type { Device } from '../../src/device/device.ts';
import { factorInPlace, solveLower } from '../../src/linalg/cholesky.ts';
import { correlationRow, gravityRow, inner } from '../kernels/reference.ts';
import { checkAgreement, invert, simulate } from './survey.ts';

/** Holds a small inversion on the device against the textbook formulas in float64. */
export async function checkExact(device: Device): Promise<void> {
  const survey = await simulate(device, 350, 16);
  const { mesh, prior, stations, noise, values } = survey;
  const count = stations.length;
  const centres = mesh.centres();
  const rows = stations.map((station) => gravityRow(mesh, station));
  const cross = Array.from({ length: mesh.count }, (_, cell) => {
    const correlations = correlationRow(centres, prior.kernel, cell);
    return Float64Array.from(rows, (row) => prior.std ** 2 * inner(row, correlations));
  });
  const columns = rows.map((_, j) => cross.map((entries) => entries[j]));
  const factor = Float64Array.from(
    rows.flatMap((row, i) => columns.map((column, j) => inner(row, column) + (i === j ? noise ** 2 : 0))),
  );
  factorInPlace(factor, count);
  const level = new Float64Array(mesh.count).fill(prior.mean);
  const misfits = values.map((value, i) => value - inner(rows[i], level));
  const residuals = solveLower(factor, misfits);
  const whitened = cross.map((entries) => solveLower(factor, entries));
  const mean = Float64Array.from(whitened, (w) => prior.mean + inner(w, residuals));
  const std = Float64Array.from(whitened, (w) => Math.sqrt(prior.std ** 2 - inner(w, w)));
  checkAgreement('A small inversion, against float64', survey, await invert(device, survey), { mean, std });
}

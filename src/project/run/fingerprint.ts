/** What tells the progress of an interrupted run from that of a run with other inputs. */

import { crc32 } from '#zlib';
import type { StateStorage } from '../../state/storage.ts';
import { bytesOf } from '../../support/bytes.ts';
import type { Problem } from '../input/problem.ts';
import type { ResultOutput } from './output.ts';

/** JSON in which each typed array is replaced by its size and checksum. */
export function fingerprint(inputs: unknown): string {
  return JSON.stringify(inputs, (_, value) =>
    ArrayBuffer.isView(value) ? `${value.byteLength}:${crc32(bytesOf(value))}` : value,
  );
}

/** All that a problem's posterior depends on. */
export function posteriorInputs({ mesh, series, boreholes, prior }: Problem): unknown[] {
  const surveys = series.map(({ component, parameters, positions, sensors, readings, noise, settings }) => [
    [component, parameters, settings.base, settings.trend, settings.trendOwner],
    [positions, sensors, readings, noise],
  ]);
  const data = [surveys, boreholes?.operator.parts, boreholes?.values, boreholes?.noise];
  return [mesh.edges, mesh.cells, mesh.ground, data, prior];
}

/** Where the iterative solver keeps its progress. The names of the files are those of these `inputs` alone. */
export function workStorage(progress: ResultOutput['progress'], inputs: unknown): StateStorage {
  let key: number | undefined;
  const path = (file: string): string => {
    key ??= crc32(new TextEncoder().encode(fingerprint(inputs)));
    return `solve-${key.toString(16)}-${file}`;
  };
  return {
    name: 'progress',
    list: async () => [],
    read: (file) => progress.read(path(file)),
    write: (file, bytes) => progress.write(path(file), bytes),
    remove: (file) => progress.write(path(file), new Uint8Array()),
  };
}

/** What a solve has found so far. It is saved as the solve goes, so that a killed run goes on from there. */

import { crc32 } from '#zlib';
import type { StateStorage } from '../../state/storage.ts';
import { joinBytes, splitBytes } from '../../support/bytes.ts';
import type { SampleSums } from '../solver.ts';

const FILE = 'iterations.bin';

export class Work {
  /** K Gᵀα and α. */
  readonly field: Float32Array;
  readonly weights: Float32Array;
  /** Over the samples: the sums of the squared residuals, and then of the squared kriged parts. */
  readonly squares: Float32Array;
  /** The error of each sample's trend. */
  readonly trendErrors: Float64Array;
  iterations = 0;
  isMeanSolved = false;
  samples = 0;

  /** Work is only resumed for the same `key`. */
  constructor(
    cells: number,
    readings: number,
    trendErrors: number,
    private readonly key: number,
    private readonly storage?: StateStorage,
  ) {
    this.trendErrors = new Float64Array(trendErrors);
    this.field = new Float32Array(cells);
    this.weights = new Float32Array(readings);
    this.squares = new Float32Array(2 * cells);
  }

  /** A file that is damaged, or from another problem, only costs the time that it would have saved. */
  async resume(): Promise<void> {
    const bytes = await this.storage?.read(FILE);
    const [header, arrays] = [new Float64Array(5), this.arrays()];
    if (bytes?.length !== arrays.reduce((size, array) => size + array.byteLength, header.byteLength)) return;
    splitBytes(bytes, [header]);
    if (header[0] !== crc32(bytes.subarray(8)) || header[1] !== this.key) return;
    [this.iterations, this.isMeanSolved, this.samples] = [header[2], header[3] === 1, header[4]];
    splitBytes(bytes, [header, ...arrays]);
  }

  /** Takes in the next samples, which were solved elsewhere. */
  add({ first, count, squares, trendErrors }: SampleSums): void {
    if (first !== this.samples || squares.length !== this.squares.length)
      throw new Error(`The sums from sample ${first} do not follow the ${this.samples} samples so far.`);
    for (let i = 0; i < squares.length; i++) this.squares[i] += squares[i];
    this.trendErrors.set(trendErrors, (first * trendErrors.length) / count);
    this.samples += count;
  }

  get isKept(): boolean {
    return this.storage !== undefined;
  }

  async keep(): Promise<void> {
    if (!this.storage) return;
    const bytes = joinBytes([
      Float64Array.of(0, this.key, this.iterations, Number(this.isMeanSolved), this.samples),
      ...this.arrays(),
    ]);
    new Float64Array(bytes.buffer, 0, 1)[0] = crc32(bytes.subarray(8));
    await this.storage.write(FILE, bytes);
  }

  private arrays(): ArrayBufferView[] {
    return [this.trendErrors, this.field, this.weights, this.squares];
  }
}

import { radicesOf } from '../device/fft/factors.ts';

/**
 * The float64 DFT of real sequences that are even, x[n] = x[size − n], given and returned as their first
 * ⌊size/2⌋ + 1 values. The transform of such a sequence is real, so two ride in one complex Stockham FFT.
 */
export class EvenTransform {
  private readonly size: number;
  private readonly radices: number[];
  private readonly cos: Float64Array;
  private readonly sin: Float64Array;
  private data: Float64Array;
  private spare: Float64Array;

  constructor(size: number) {
    this.size = size;
    this.radices = radicesOf(size, 7);
    this.cos = Float64Array.from({ length: size }, (_, k) => Math.cos((2 * Math.PI * k) / size));
    this.sin = Float64Array.from({ length: size }, (_, k) => -Math.sin((2 * Math.PI * k) / size));
    this.data = new Float64Array(2 * size);
    this.spare = new Float64Array(2 * size);
  }

  /** Transforms `count` sequences in place. Value n of sequence i is at i · `between` + n · `stride`. */
  apply(values: Float64Array, count: number, between: number, stride: number): void {
    const { size } = this;
    for (let i = 0; i < count; i += 2) {
      const [first, second] = [i * between, Math.min(i + 1, count - 1) * between];
      for (let n = 0; n < size; n++) {
        const offset = Math.min(n, size - n) * stride;
        this.data[2 * n] = values[first + offset];
        this.data[2 * n + 1] = values[second + offset];
      }
      let done = 1;
      for (const radix of this.radices) {
        this.pass(radix, done);
        done *= radix;
      }
      for (let k = 0; 2 * k <= size; k++) {
        values[second + k * stride] = this.data[2 * k + 1];
        values[first + k * stride] = this.data[2 * k];
      }
    }
  }

  /** Joins transforms of length `done` into transforms `radix` times as long. */
  private pass(radix: number, done: number): void {
    const { size, cos, sin, data, spare } = this;
    const rest = size / (done * radix);
    spare.fill(0);
    for (let k = 0; k < done * radix; k++) {
      for (let j = 0; j < radix; j++) {
        const turn = (j * k * rest) % size;
        const [c, s] = [cos[turn], sin[turn]];
        let from = 2 * rest * ((k % done) * radix + j);
        for (let to = 2 * rest * k, end = to + 2 * rest; to < end; to += 2, from += 2) {
          spare[to] += c * data[from] - s * data[from + 1];
          spare[to + 1] += c * data[from + 1] + s * data[from];
        }
      }
    }
    this.data = spare;
    this.spare = data;
  }
}

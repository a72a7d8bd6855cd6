import { HostTransform } from '../../device/fft/host-transform.ts';

/** How many values an even sequence, or its transform, is given by. */
export function halfOf(size: number): number {
  return Math.floor(size / 2) + 1;
}

/**
 * The float64 DFT of `count` real sequences that are even, x[n] = x[size − n], given and returned as their first
 * ⌊size/2⌋ + 1 values. The transform of such a sequence is real, so two ride in one complex sequence.
 */
export class EvenTransform {
  /** Numbers at one n: the sequences, made an even count. */
  private readonly lanes: number;
  private readonly transform: HostTransform;

  constructor(
    private readonly size: number,
    private readonly count: number,
  ) {
    this.lanes = count + (count % 2);
    this.transform = new HostTransform(size, this.lanes / 2);
  }

  /** Works in place. Value n of sequence i is at i · `between` + n · `stride`. */
  apply(values: Float64Array, between: number, stride: number): void {
    const { size, count, lanes, transform } = this;
    const given = transform.data;
    for (let n = 0; 2 * n <= size; n++) {
      given[n * lanes + lanes - 1] = 0;
      for (let i = 0; i < count; i++) given[n * lanes + i] = values[i * between + n * stride];
      if (n > 0) given.copyWithin((size - n) * lanes, n * lanes, (n + 1) * lanes);
    }
    transform.apply();
    const { data } = transform;
    for (let k = 0; 2 * k <= size; k++) {
      for (let i = 0; i < count; i++) values[i * between + k * stride] = data[k * lanes + i];
    }
  }
}

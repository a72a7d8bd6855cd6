/**
 * Transforms run in place. The forward one decimates in frequency: a pass of radix r over a span of length n takes
 * the r values that are n / r apart from offset j, transforms them, multiplies output k by e^(−2πi j k / n) and
 * puts it where input k was. The next pass has span n / r. In WGSL the inverse undoes the passes in reverse order,
 * and frequencies stay scrambled in between, which costs a convolution nothing. The CPU's last pass unscrambles them.
 */

/** The smallest size from `least` up with no prime factor above 7. */
export function smoothSize(least: number): number {
  for (let size = Math.max(1, least); ; size++) {
    let rest = size;
    for (const prime of [2, 3, 5, 7]) while (rest % prime === 0) rest /= prime;
    if (rest === 1) return size;
  }
}

/** The fewest radices of at most `largest` whose product is `size`, as alike as possible, descending. */
export function radicesOf(size: number, largest: number): number[] {
  const cost = (radices: readonly number[]): number => radices.reduce((total, radix) => total + 1000 + radix, 0);
  const search = (rest: number, limit: number): number[] | undefined => {
    if (rest === 1) return [];
    let best: number[] | undefined;
    for (let radix = Math.min(limit, rest); radix >= 2; radix--) {
      const tail = rest % radix === 0 ? search(rest / radix, radix) : undefined;
      if (tail && (!best || cost([radix, ...tail]) < cost(best))) best = [radix, ...tail];
    }
    return best;
  };
  const radices = search(size, largest);
  if (!radices) throw new RangeError(`${size} has a prime factor above ${largest}.`);
  return radices;
}

/** Where each frequency lies after the forward passes. */
export function frequencyPlaces(size: number, radices: readonly number[]): Uint32Array {
  return Uint32Array.from({ length: size }, (_, frequency) => {
    let [place, span, rest] = [0, size, frequency];
    for (const radix of radices) {
      span /= radix;
      place += (rest % radix) * span;
      rest = Math.floor(rest / radix);
    }
    return place;
  });
}

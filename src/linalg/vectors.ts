/** Over the length of `a`. */
export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** target += scale · source, over the length of `source`. */
export function addScaled(target: Float64Array, scale: number, source: Float64Array): void {
  for (let i = 0; i < source.length; i++) target[i] += scale * source[i];
}

/** Removes from `vector` its part in the span of an orthonormal basis, and returns it. */
export function projectOut(basis: readonly Float64Array[], vector: Float64Array): Float64Array {
  // The second pass removes what the first one's rounding left, which matters when nearly all is removed.
  for (let pass = 0; pass < 2; pass++) for (const axis of basis) addScaled(vector, -dot(axis, vector), axis);
  return vector;
}

/** Makes independent columns F orthonormal, in place, and returns ½ log det FᵀF. */
export function orthonormalise(columns: readonly Float64Array[]): number {
  let logVolume = 0;
  columns.forEach((column, k) => {
    projectOut(columns.slice(0, k), column);
    const norm = Math.sqrt(dot(column, column));
    for (let i = 0; i < column.length; i++) column[i] /= norm;
    logVolume += Math.log(norm);
  });
  return logVolume;
}

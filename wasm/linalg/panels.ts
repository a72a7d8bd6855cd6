// A panel is four rows of a matrix, interleaved: 32 bytes for each column. A tile is four columns of a panel.
// In this form both factors of a · bᵀ are read in order, so nothing needs packing.

/** tile −= a · bᵀ, over `bytes` of the panels a and b. The 4 × 4 sums stay in registers. */
export function subtractProduct(tile: usize, a: usize, b: usize, bytes: usize): void {
  let top0 = v128.load(tile, 0);
  let bottom0 = v128.load(tile, 16);
  let top1 = v128.load(tile, 32);
  let bottom1 = v128.load(tile, 48);
  let top2 = v128.load(tile, 64);
  let bottom2 = v128.load(tile, 80);
  let top3 = v128.load(tile, 96);
  let bottom3 = v128.load(tile, 112);
  for (let left = a, right = b; left < a + bytes; left += 32, right += 32) {
    const top = v128.load(left, 0);
    const bottom = v128.load(left, 16);
    let factor = v128.load64_splat(right, 0);
    top0 = f64x2.sub(top0, f64x2.mul(top, factor));
    bottom0 = f64x2.sub(bottom0, f64x2.mul(bottom, factor));
    factor = v128.load64_splat(right, 8);
    top1 = f64x2.sub(top1, f64x2.mul(top, factor));
    bottom1 = f64x2.sub(bottom1, f64x2.mul(bottom, factor));
    factor = v128.load64_splat(right, 16);
    top2 = f64x2.sub(top2, f64x2.mul(top, factor));
    bottom2 = f64x2.sub(bottom2, f64x2.mul(bottom, factor));
    factor = v128.load64_splat(right, 24);
    top3 = f64x2.sub(top3, f64x2.mul(top, factor));
    bottom3 = f64x2.sub(bottom3, f64x2.mul(bottom, factor));
  }
  v128.store(tile, top0, 0);
  v128.store(tile, bottom0, 16);
  v128.store(tile, top1, 32);
  v128.store(tile, bottom1, 48);
  v128.store(tile, top2, 64);
  v128.store(tile, bottom2, 80);
  v128.store(tile, top3, 96);
  v128.store(tile, bottom3, 112);
}

/** tile = tile · L⁻ᵀ, for the lower triangular tile L. */
export function solveTile(tile: usize, factor: usize): void {
  for (let half = tile; half < tile + 32; half += 16) {
    for (let j: usize = 0; j < 4; j++) {
      let column = v128.load(half + 32 * j);
      for (let k: usize = 0; k < j; k++) {
        column = f64x2.sub(column, f64x2.mul(v128.load(half + 32 * k), v128.load64_splat(factor + 32 * k + 8 * j)));
      }
      v128.store(half + 32 * j, f64x2.div(column, v128.load64_splat(factor + 40 * j)));
    }
  }
}

/** Overwrites a tile's lower triangle with its Cholesky factor. False if it is not positive definite. */
export function factorTile(tile: usize): bool {
  for (let i: usize = 0; i < 4; i++) {
    for (let j: usize = 0; j <= i; j++) {
      let value = load<f64>(tile + 32 * j + 8 * i);
      for (let k: usize = 0; k < j; k++) value -= load<f64>(tile + 32 * k + 8 * i) * load<f64>(tile + 32 * k + 8 * j);
      if (j === i && !(value > 0)) return false;
      store<f64>(tile + 32 * j + 8 * i, j === i ? sqrt<f64>(value) : value / load<f64>(tile + 40 * j));
    }
  }
  return true;
}

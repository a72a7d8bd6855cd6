import { splat } from './math';
import { madd, nmadd } from './multiply-add';

/** (a b + c) and (c − a b), packed into one number, so that the host can tell which operand order the runtime has. */
export function multiplyAddProbe(a: f32, b: f32, c: f32): f32 {
  const sum = f32x4.extract_lane(madd(splat(a), splat(b), splat(c)), 0);
  return 100 * sum + f32x4.extract_lane(nmadd(splat(a), splat(b), splat(c)), 0);
}

/** Ten independent multiply-adds, 80 operations, each round: as fast as the core can go. */
export function peakLoop(rounds: i32, factor: f32): f32 {
  const x = splat(factor);
  const y = splat(1 - factor);
  let a = splat(0);
  let b = splat(1);
  let c = splat(2);
  let d = splat(3);
  let e = splat(4);
  let f = splat(5);
  let g = splat(6);
  let h = splat(7);
  let i = splat(8);
  let j = splat(9);
  for (let round = 0; round < rounds; round++) {
    a = madd(a, x, y);
    b = madd(b, x, y);
    c = madd(c, x, y);
    d = madd(d, x, y);
    e = madd(e, x, y);
    f = madd(f, x, y);
    g = madd(g, x, y);
    h = madd(h, x, y);
    i = madd(i, x, y);
    j = madd(j, x, y);
  }
  return f32x4.extract_lane(madd(madd(a, b, c), madd(d, e, f), madd(madd(g, h, i), j, y)), 0);
}

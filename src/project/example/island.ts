const bell = (u: number): number => Math.exp(-u * u);
const angleBetween = (a: number, b: number): number => Math.atan2(Math.sin(a - b), Math.cos(a - b));

const COAST = 2080;
const SUMMIT = 1080;
const APRON = 835;

/**
 * The height in metres of an invented volcanic island, at `east` and `north` metres from its middle: a gullied cone
 * with a summit crater, a collapse scar to the south-east and a small cone to the north-west, on a submarine apron.
 */
export function islandHeight(east: number, north: number): number {
  const distance = Math.hypot(east, north);
  const bearing = Math.atan2(north, east);
  const coast = COAST * (1 + 0.09 * Math.cos(2 * bearing - 4.4) + 0.04 * Math.sin(3 * bearing + 0.6));
  const r = distance / coast;
  const cone = r < 1 ? SUMMIT * (1 - r) * (1 - 0.22 * r) : -APRON * (1 - 1 / r);
  const gullies =
    (Math.sin(11 * bearing + 2.5 * r) + 0.6 * Math.sin(19 * bearing - 4 * r + 1)) * 16 * bell((r - 0.7) / 0.35);
  const crater = -230 * bell(distance / 190);
  const scar = -130 * bell(angleBetween(bearing, -0.9) / 0.26) * bell((r - 0.62) / 0.36);
  const sideCone = 190 * bell(Math.hypot(east + 1080, north - 1230) / 300);
  return cone + gullies + crater + scar + sideCone;
}

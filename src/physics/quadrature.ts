/** Integrals over the map of a function that peaks at a station, such as the pull of the vertical line at each point. */
import type { Area } from '../mesh/height-grid.ts';

/** The two Gauss–Legendre nodes of an interval lie this many widths from its middle. */
export const GAUSS_NODE: number = 0.5 / Math.sqrt(3);

export interface Peak {
  /** The station's place on the map. */
  readonly x: number;
  readonly y: number;
  /** The station's vertical distance from the surfaces that it must resolve. It keeps the function smooth. */
  readonly clearance: number;
  /** A rectangle is halved until it is this many of its widths from the station. */
  readonly widths: number;
  /** A rectangle narrower than this is never halved. */
  readonly finest: number;
}

/** Takes 2 × 2 Gauss points on rectangles that shrink towards the station. */
export function integrateAround(peak: Peak, { min, max }: Area, integrand: (x: number, y: number) => number): number {
  const { clearance, widths, finest } = peak;
  // A stack of middles and sides. Recursion would put each of these numbers on the heap.
  const waiting = [(min[0] + max[0]) / 2, (min[1] + max[1]) / 2, max[0] - min[0], max[1] - min[1]];
  let total = 0;
  while (waiting.length > 0) {
    const dy = waiting.pop() as number;
    const dx = waiting.pop() as number;
    const y = waiting.pop() as number;
    const x = waiting.pop() as number;
    const gapX = Math.max(0, Math.abs(x - peak.x) - dx / 2);
    const gapY = Math.max(0, Math.abs(y - peak.y) - dy / 2);
    const width = Math.max(dx, dy);
    if (width > finest && gapX * gapX + gapY * gapY + clearance * clearance < (widths * width) ** 2) {
      if (dx >= dy) waiting.push(x - dx / 4, y, dx / 2, dy, x + dx / 4, y, dx / 2, dy);
      else waiting.push(x, y - dy / 4, dx, dy / 2, x, y + dy / 4, dx, dy / 2);
      continue;
    }
    const weight = (dx * dy) / 4;
    for (let k = 0; k < 4; k++) {
      total +=
        weight * integrand(x + (k & 1 ? GAUSS_NODE : -GAUSS_NODE) * dx, y + (k & 2 ? GAUSS_NODE : -GAUSS_NODE) * dy);
    }
  }
  return total;
}

import type { Bounds } from '../mesh/points.ts';
import type { CoordinateSystem } from './projection.ts';

/** The ground. x and y are in its own coordinate system, and heights are in metres. */
export interface Surface {
  /** NaN outside the surface and where it has no data. */
  heightAt(x: number, y: number): number;
  /** `heightAt` where there is one, and elsewhere the height of the nearest data. */
  nearestHeight(x: number, y: number): number;
  readonly bounds: Bounds;
  /** Set if the file names its system, or is evidently in degrees. */
  readonly system?: CoordinateSystem;
}

import type { TensorMesh } from '../../mesh/tensor-mesh.ts';
import type { Prior } from '../../prior/kernel.ts';

export const EXAMPLE_SIZES = ['small', 'paper'] as const;
export type ExampleSize = (typeof EXAMPLE_SIZES)[number];

export interface ExampleGeometry {
  readonly mesh: TensorMesh;
  readonly ground: (x: number, y: number) => number;
  /** x, y and z of each station. */
  readonly stations: Float64Array;
  readonly prior: Prior;
  /** In mGal. */
  readonly noise: number;
  /** In kg/m³. */
  readonly threshold: number;
}

export declare function exampleGeometry(size: ExampleSize): ExampleGeometry;

import type { TensorMesh } from '../../mesh/tensor-mesh.ts';
import type { Prior } from '../../prior/kernel.ts';
import type { ExampleSize } from './geometry.ts';

/** Draws a density from the prior, in kg/m³, and computes its gravity at the stations, in mGal, without noise. */
export type Simulate = (
  mesh: TensorMesh,
  prior: Prior,
  stations: Float64Array,
) => Promise<{ truth: ArrayLike<number>; gz: ArrayLike<number> }>;

/** project.toml, stations.csv, topography.asc and truth.npy. */
export declare function exampleFiles(size: ExampleSize, simulate: Simulate): Promise<Map<string, Uint8Array>>;

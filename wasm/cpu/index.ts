// AssemblyScript. The build writes ./unrolled and ./multiply-add, and inlines all of ./math and ./lanes.
export { filterSlab, linesToRow, loadLane, noiseToLines, rowToLines } from './convolution';
export { correlationTile, waveTile } from './fields';
export { multiplyAddProbe, peakLoop } from './peak';
export { prismTile } from './prisms';
export { addSquares, addTiles, combine, combineTile, copyTiles, dot, packWeights, scaleColumns } from './products';
export { scoreTile } from './scores';
export { addSlivers, addTensorSlivers } from './slivers';
export { multiplySparse } from './sparse';
export { tensorTile } from './tensor';

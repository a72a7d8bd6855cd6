export { gaussianMatrices } from './gaussians';
export { factorTile, solveTile, subtractProduct } from './panels';
export { updateAndMultiply } from './sweep';

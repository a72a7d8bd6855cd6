export { factorTile, solveTile, subtractProduct } from './panels';
export { updateAndMultiply } from './sweep';

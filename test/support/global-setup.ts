export { generateAll as setup } from '../../scripts/generate/all.ts';

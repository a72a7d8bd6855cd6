/** `npm run build` */
import { buildPackage } from './build/all.ts';

await buildPackage();

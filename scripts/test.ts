/** `npm test`. Arguments go to Vitest. */
import { buildPackage } from './build/all.ts';
import { runNode } from './spawn.ts';

await buildPackage();
runNode('node_modules/vitest/vitest.mjs', 'run', ...process.argv.slice(2));

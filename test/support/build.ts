import { join } from 'node:path';
import { buildPackage, DIST, type Part } from '../../scripts/build/all.ts';

/** Brings parts of dist/ up to date, which is quick if nothing changed, and returns the command's path. */
export async function builtCommand(...others: Part[]) {
  await buildPackage('bundles', ...others);
  return join(DIST, 'cli.js');
}

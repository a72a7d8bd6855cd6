/** `npm start`: inverts the example volcano. Arguments go to `lapilli invert`. */
import { existsSync } from 'node:fs';
import { buildPackage } from './build/all.ts';
import { runNode } from './spawn.ts';

const [EXAMPLE, RESULT] = ['out/example', 'out/result'];

console.error('Building...');
await buildPackage();
// An example that is already there may have been edited.
if (!existsSync(`${EXAMPLE}/project.toml`)) runNode('dist/cli.js', 'example', EXAMPLE);
runNode('dist/cli.js', 'invert', `${EXAMPLE}/project.toml`, '--out', RESULT, ...process.argv.slice(2));
console.error(`To explore the result in a browser: node dist/cli.js view ${RESULT}`);

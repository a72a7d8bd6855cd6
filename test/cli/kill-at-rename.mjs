/** Preloaded into the command. It dies at rename number KILL_AT, or else prints how many there were. */
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

const { renameSync } = fs;
let renames = 0;
fs.renameSync = (...paths) => {
  if (++renames === Number(process.env.KILL_AT)) process.kill(process.pid, 'SIGKILL');
  renameSync(...paths);
};
syncBuiltinESMExports();
process.on('exit', () => console.error(`${renames} renames`));

/** A process that writes a result, and meets a fault at one of its changes to the file system. */
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { openResultFolder } from '../../src/node/result-folder.ts';

const { root, files, remove = [], fault, at, links = true, hold } = JSON.parse(process.argv[2]);
const failure = (code: string) => Object.assign(new Error(code), { code });
const needSpace = ['mkdirSync', 'writeFileSync', 'linkSync', 'symlinkSync', 'renameSync'];
let [changes, target, copying] = [0, at, false];

function copy(step: number) {
  copying = true;
  if (fs.existsSync(root)) fs.cpSync(root, `${root}-${step}`, { recursive: true, verbatimSymlinks: true });
  copying = false;
}

for (const name of fault === 'full' ? needSpace : [...needSpace, 'rmSync', 'rmdirSync']) {
  const real = fs[name];
  fs[name] = (...args) => {
    if (copying || (name === 'mkdirSync' && fs.existsSync(args[0]))) return real(...args);
    if (!links && name.endsWith('inkSync')) throw failure('EPERM');
    changes++;
    // A copy taken now is what a kill would leave, and far cheaper than a process for each step.
    if (fault === 'copy') copy(changes);
    if (fault === 'full' && changes === target) throw failure('ENOSPC');
    if (fault === 'kill' && changes === target) process.kill(process.pid, 'SIGKILL');
    return real(...args);
  };
}
syncBuiltinESMExports();

async function write(path: string) {
  const folder = await openResultFolder(path, 'create');
  try {
    if (hold) {
      await folder.progress.write('steps', new TextEncoder().encode('17'));
      await folder.write('summary.json', 'unfinished');
      console.log(process.pid);
      await new Promise((resolve) => process.stdin.on('end', resolve).resume());
    }
    if (!files) return;
    for (const [name, text] of Object.entries(files)) await folder.write(name, text as string);
    for (const name of remove) await folder.remove(name);
    await folder.commit();
  } finally {
    await folder.close();
  }
}

const complain = (error: Error) => console.error(error.message);
if (fault === 'full') {
  // Each step fails in its own copy, until there is no step left to fail.
  for (target = 1; changes >= target - 1; target++) {
    changes = 0;
    copy(target);
    await write(`${root}-${target}`).catch(complain);
  }
} else await write(root).catch(complain);
if (fault) console.log(changes);

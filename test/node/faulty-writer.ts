/** A process that writes a result, and meets a fault at its nth change to the file system. */
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { openResultFolder } from '../../src/node/result-folder.ts';

const { root, files, remove = [], fault, at, links = true, hold } = JSON.parse(process.argv[2]);
const failure = (code: string) => Object.assign(new Error(code), { code });
const needSpace = ['mkdirSync', 'writeFileSync', 'linkSync', 'symlinkSync', 'renameSync'];
let changes = 0;
for (const name of fault === 'full' ? needSpace : [...needSpace, 'rmSync', 'rmdirSync']) {
  const real = fs[name];
  fs[name] = (...args) => {
    if (!links && name.endsWith('inkSync')) throw failure('EPERM');
    const idle = name === 'mkdirSync' && fs.existsSync(args[0]);
    if (!idle && ++changes === at) {
      if (fault === 'full') throw failure('ENOSPC');
      process.kill(process.pid, 'SIGKILL');
    }
    return real(...args);
  };
}
syncBuiltinESMExports();

try {
  const folder = await openResultFolder(root, 'create');
  try {
    if (hold) {
      await folder.progress.write('steps', new TextEncoder().encode('17'));
      await folder.write('summary.json', 'unfinished');
      console.log(process.pid);
      await new Promise((resolve) => process.stdin.on('end', resolve).resume());
    }
    if (files) {
      for (const [name, text] of Object.entries(files)) await folder.write(name, text as string);
      for (const name of remove) await folder.remove(name);
      await folder.commit();
    }
  } finally {
    await folder.close();
  }
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}

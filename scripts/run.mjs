// Runs a TypeScript script, first installing the dependencies if they are missing or out of date.
// It is plain JavaScript because on a fresh clone there is nothing yet that runs TypeScript.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const readJson = (...path) => (existsSync(join(root, ...path)) ? JSON.parse(readFileSync(join(root, ...path))) : {});

function run(command, args, options) {
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: 'inherit', ...options });
  if (error) console.error(`Could not run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

// npm runs `prepare` at the end of the install below. The command that asked for the install builds what it needs.
if (process.env.LAPILLI_INSTALLING) process.exit(0);

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`Lapilli needs Node 20.19 or later, but this is ${process.versions.node}.`);
  process.exit(1);
}

const { dependencies, devDependencies } = readJson('package.json');
const locked = readJson('package-lock.json').packages ?? {};
const isCurrent = (name) => {
  const { version } = readJson('node_modules', name, 'package.json');
  return version && version === (locked[`node_modules/${name}`]?.version ?? version);
};
if (!Object.keys({ ...dependencies, ...devDependencies }).every(isCurrent)) {
  // An outer npm command passes its own flags down through the environment.
  const flags = ['--include=dev', '--no-save', '--no-audit', '--no-fund', '--no-global', '--no-dry-run', '--no-json'];
  const env = { ...process.env, LAPILLI_INSTALLING: '1' };
  run('npm', ['install', ...flags], { env, stdio: ['ignore', 2, 2], shell: process.platform === 'win32' });
}
run(process.execPath, ['--import', 'tsx', ...process.argv.slice(2)]);

import { spawnSync } from 'node:child_process';
import { ROOT } from './generate/output.ts';

/** Runs Node in the checkout, and ends this process with its status if it fails. */
export function runNode(...args: string[]): void {
  const { status } = spawnSync(process.execPath, args, { cwd: ROOT, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

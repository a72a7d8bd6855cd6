#!/usr/bin/env node
import { main } from './program.ts';

/** npm and npx pass on a Ctrl-C that the terminal has already delivered. */
const ECHO_MS = 1000;

const interruption = new AbortController();
let interruptedAt = Infinity;
for (const name of ['SIGINT', 'SIGTERM'] as const) {
  process.on(name, () => {
    if (performance.now() - interruptedAt > ECHO_MS) process.exit(1);
    interruptedAt = Math.min(interruptedAt, performance.now());
    interruption.abort();
  });
}

let lostOutput = false;
// A reader that has gone, as `head` does, is no reason to give up the result.
process.stderr.on('error', () => {});
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE' || lostOutput) return;
  lostOutput = true;
  process.stderr.write(`error: Standard output could not be written (${error.message}).\n`);
  process.exitCode = 1;
});

const { stdout, stderr } = process;
main(process.argv.slice(2), { stdout, stderr, signal: interruption.signal, started: 0 }).then((status) => {
  process.exitCode ||= status;
});

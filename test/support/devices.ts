import { afterAll } from 'vitest';
import { openDevice } from '../../src/node/open-device.ts';

const opened = new Map();

afterAll(async () => {
  for (const device of opened.values()) (await device).dispose();
  opened.clear();
});

/** A device shared by the tests of one file: the CPU, unless the options say otherwise. */
export function testDevice(options = {}) {
  const key = JSON.stringify(options);
  if (!opened.has(key)) opened.set(key, openDevice({ kind: 'cpu', threads: 2, ...options }));
  return opened.get(key);
}

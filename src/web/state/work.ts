/** The page's end of the worker: one task at a time, its progress, and what went wrong. */
import { signal } from '@preact/signals';
import { proxy, type Remote, wrap } from 'comlink';
import type { Summary } from '../../project/run/summary.ts';
import { messageOf } from '../../support/errors.ts';
import type { Progress } from '../../support/task.ts';
import type { Engine } from '../engine/engine.ts';
import type { DeviceKind } from '../engine/protocol.ts';
import type { Start } from '../worker.ts';

/** A worker that has not answered a cancel by then is in a long loop, and is ended. */
const GRACE_MS = 400;

export const task = signal<string>();
export const progress = signal<Progress>();
export const status = signal('');
export const failure = signal<string>();
/** Of the latest task. */
export const warnings = signal<readonly string[]>([]);
export const deviceKind = signal<DeviceKind>('auto');
export const device = signal<Summary['device'] | 'unavailable'>();

interface Connection {
  readonly engine: Promise<Remote<Engine>>;
  /** Rejects when the worker is gone. */
  readonly ended: Promise<never>;
  end(reason: Error): void;
}

let connection: Connection | undefined;
let running: { cancelled: boolean } | undefined;

function connect(): Connection {
  const worker = new Worker(new URL('worker.js', document.baseURI), { type: 'module' });
  let end: Connection['end'] = () => {};
  const ended = new Promise<never>((_, reject) => {
    end = (reason) => {
      worker.terminate();
      connection = undefined;
      reject(reason);
    };
  });
  worker.onerror = (event): void =>
    end(new Error(`The worker stopped (${event.message || 'it could not start'}). Try again, or reload the page.`));
  const onProgress = proxy((report: Progress): void => {
    if (running) progress.value = report;
  });
  const onWarning = proxy((message: string): void => {
    if (!warnings.value.includes(message)) warnings.value = [...warnings.value, message];
  });
  const engine = wrap<Start>(worker)(deviceKind.value, onProgress, onWarning) as unknown as Promise<Remote<Engine>>;
  return { engine, ended, end };
}

/** Calls the engine, starting a worker if there is none. */
export function ask<T>(call: (engine: Remote<Engine>) => Promise<T>): Promise<T> {
  connection ??= connect();
  return Promise.race([connection.engine.then(call), connection.ended]);
}

export function isCancelled(): boolean {
  return running?.cancelled ?? false;
}

/** Runs `work` with a progress bar and a cancel button, unless a task is running. It resolves to the status line. */
export async function runTask(name: string, work: () => Promise<string>): Promise<void> {
  if (running) return;
  running = { cancelled: false };
  [task.value, failure.value, progress.value, warnings.value] = [name, undefined, undefined, []];
  try {
    status.value = await work();
  } catch (error) {
    status.value = running.cancelled ? 'Cancelled.' : `${name} failed.`;
    if (!running.cancelled) failure.value = messageOf(error);
  } finally {
    running = task.value = progress.value = undefined;
  }
}

export function cancel(): void {
  const current = running;
  if (!current || current.cancelled) return;
  current.cancelled = true;
  ask((engine) => engine.cancel()).catch(() => {});
  setTimeout(() => running === current && connection?.end(new Error('The work was cancelled.')), GRACE_MS);
}

export async function chooseDevice(kind: DeviceKind): Promise<void> {
  [deviceKind.value, device.value] = [kind, undefined];
  try {
    const found = await ask((engine) => engine.chooseDevice(kind));
    if (kind === deviceKind.value) device.value = found;
  } catch (error) {
    if (kind === deviceKind.value) [device.value, failure.value] = ['unavailable', messageOf(error)];
  }
}

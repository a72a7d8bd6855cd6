import PLazy from 'p-lazy';

/** How far a long call has come. */
export interface Progress {
  /** What is being done, such as `observing`. */
  readonly phase: string;
  /** How many steps of this phase are finished. */
  readonly done: number;
  /** How many steps this phase has. */
  readonly total: number;
}

/** Receives a warning: one message with its cause and remedy. */
export type Warn = (message: string) => void;

/** Options of every long call. */
export interface TaskOptions {
  /** Aborts the call, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Called between the steps of the work. */
  readonly onProgress?: (progress: Progress) => void;
  /** Receives what is probably a mistake, with its remedy. The default is `console.warn`. */
  readonly onWarning?: Warn;
}

/** Reports progress, and throws if the task has been aborted. */
export function checkpoint(task: TaskOptions, phase: string, done: number, total: number): void {
  task.signal?.throwIfAborted();
  task.onProgress?.({ phase, done, total });
  task.signal?.throwIfAborted();
}

export function warn(task: TaskOptions, message: string): void {
  (task.onWarning ?? console.warn)(message);
}

/** Runs jobs one after another, in the order of the calls. A failed job does not stop the next. */
export class Queue {
  private tail: Promise<unknown> = Promise.resolve();

  run<T>(job: () => T | Promise<T>): Promise<T> {
    const result = this.tail.then(job);
    this.tail = result.then(
      () => undefined,
      () => undefined,
    );
    return result;
  }
}

/** Lets the event loop handle signals and messages during long work on this thread. */
export function yieldToEvents(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve));
}

/** A promise whose work starts when it is first awaited. An async function that returns one awaits it at once. */
export function lazy<T>(work: () => Promise<T>): Promise<T> {
  return PLazy.from(work);
}

/** For a promise that may be awaited much later, or never: its failure is not reported as unhandled. */
export function unwatched<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => undefined);
  return promise;
}

/** Like `Promise.all`, but it lets every job end before it reports the first failure. */
export async function allDone<T extends readonly unknown[] | []>(
  jobs: T,
): Promise<{ -readonly [K in keyof T]: Awaited<T[K]> }> {
  await Promise.allSettled(jobs);
  return Promise.all(jobs);
}

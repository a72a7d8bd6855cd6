import { DeviceError } from '../../support/errors.ts';
import { type Counters, zeroCounters } from '../backend.ts';
import { buffersIn, type Reply } from './worker/messages.ts';
import type { Methods } from './worker/serve.ts';

export interface WorkerEvents {
  onMessage(reply: Reply): void;
  onCrash(cause: string): void;
}

export interface WorkerHandle {
  post(message: unknown, transfer: ArrayBuffer[]): void;
  /** An idle worker should not keep its process alive. */
  setBusy?(busy: boolean): void;
  terminate(): void;
}

/** Starts a worker that runs `source` and then passes its messages to `lapilliWorker.serve`. */
export type SpawnWorker = (source: string, events: WorkerEvents) => WorkerHandle;

/** What a worker can do. The first parameter of each is the worker's own state. */
export type MethodTable = Record<string, (state: never, ...parameters: never[]) => unknown>;
type ParametersOf<F> = F extends (state: never, ...rest: infer P) => unknown ? P : never;

interface Member {
  readonly handle: WorkerHandle;
  readonly waiting: { resolve(result: unknown): void; reject(error: Error): void }[];
  bytes: number;
  peakBytes: number;
}

/** Workers that each answer their requests in order. Once one fails, every call does. */
export class Pool<T extends MethodTable = Methods> {
  readonly counters: Counters = zeroCounters();
  private readonly members: Member[] = [];
  private failure: DeviceError | undefined;

  /** Each worker runs `source`, and is first given `module` if there is one. */
  constructor(
    spawn: SpawnWorker,
    source: string,
    readonly size: number,
    module?: WebAssembly.Module,
  ) {
    for (let index = 0; index < size; index++) {
      const handle = spawn(source, {
        onMessage: (reply) => this.receive(this.members[index], reply),
        onCrash: (cause) => this.stop(new DeviceError('lost', `A worker of the CPU device crashed: ${cause}.`)),
      });
      this.members.push({ handle, waiting: [], bytes: 0, peakBytes: 0 });
      if (module) handle.post(module, []);
      handle.setBusy?.(false);
    }
  }

  call<M extends keyof T>(worker: number, method: M, ...parameters: ParametersOf<T[M]>): Promise<ReturnType<T[M]>> {
    return new Promise((resolve, reject) => {
      if (this.failure) throw this.failure;
      const { handle, waiting } = this.members[worker];
      handle.post({ method, parameters }, buffersIn(parameters));
      if (waiting.push({ resolve: resolve as (result: unknown) => void, reject }) === 1) handle.setBusy?.(true);
    });
  }

  /** A call that needs no answer, which saves a message. If it fails, so does the pool. */
  send<M extends keyof T>(worker: number, method: M, ...parameters: ParametersOf<T[M]>): void {
    if (!this.failure) this.members[worker].handle.post({ method, parameters, isQuiet: true }, buffersIn(parameters));
  }

  /** Lets calls run on with nobody waiting. If one fails, so does the pool, and later calls say why. */
  detach(...calls: Promise<unknown>[]): void {
    for (const call of calls) call.catch((error: DeviceError) => this.stop(error));
  }

  check(): void {
    if (this.failure) throw this.failure;
  }

  stop(reason: DeviceError): void {
    if (this.failure) return;
    this.failure = reason;
    this.counters.deviceBytes = 0;
    for (const { handle, waiting } of this.members) {
      handle.terminate();
      for (const { reject } of waiting.splice(0)) reject(reason);
    }
  }

  private receive(member: Member, { result, error, bytes, peakBytes }: Reply): void {
    if (this.failure) return;
    this.counters.deviceBytes += bytes - member.bytes;
    this.counters.peakDeviceBytes += peakBytes - member.peakBytes;
    Object.assign(member, { bytes, peakBytes });
    const fault = error && faultOf(error);
    if (fault && (!error.heapFull || error.wasQuiet)) {
      this.stop(fault);
      return;
    }
    const caller = member.waiting.shift();
    if (member.waiting.length === 0) member.handle.setBusy?.(false);
    if (fault) caller?.reject(fault);
    else caller?.resolve(result);
  }
}

function faultOf({ heapFull, message }: NonNullable<Reply['error']>): DeviceError {
  return heapFull
    ? new DeviceError('out-of-memory', 'The CPU device ran out of memory. Lower --memory, or add threads.')
    : new DeviceError('failed', `The CPU device failed: ${message}.`);
}

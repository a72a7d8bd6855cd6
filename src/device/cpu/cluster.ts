import { Queue } from '../../support/task.ts';
import type { Block, Resource, Rows } from '../backend.ts';
import { type RowRange, type Shard, shardsOf } from './layout.ts';
import type { Pool } from './pool.ts';

/** A page may share memory only if it is served with special headers. */
const CAN_SHARE: boolean = typeof SharedArrayBuffer !== 'undefined';

/** Something that each worker keeps under one number. */
export interface Kept extends Resource {
  readonly id: number;
}

export function rangeOf({ block, first, count }: Rows): RowRange {
  return { id: (block as Block & Kept).id, first, count };
}

/** The workers as one machine: the order of operations, what they keep, and the buffers that travel between them. */
export class Cluster {
  private readonly queue = new Queue();
  private readonly spare: ArrayBuffer[] = [];
  private nextId = 0;

  constructor(
    readonly pool: Pool,
    /** The size to aim for in one message. */
    readonly messageBytes: number,
  ) {}

  /** Runs one operation after those asked for earlier. */
  run<T>(operation: () => T | Promise<T>): Promise<T> {
    return this.queue.run(() => {
      this.pool.check();
      return operation();
    });
  }

  /** Like `run`, for an operation that counts as a kernel dispatch and uploads `bytes`. */
  dispatch<T>(bytes: number, operation: () => T | Promise<T>): Promise<T> {
    this.pool.counters.dispatches++;
    this.pool.counters.bytesUploaded += bytes;
    return this.run(operation);
  }

  shards(width: number): Shard[] {
    return shardsOf(width, this.pool.size);
  }

  /** Makes something on some of the workers, or on none if any of them cannot. Call it inside `run`. */
  async keep(create: (id: number) => Promise<unknown>[]): Promise<Kept> {
    const id = this.nextId++;
    const failed = (await Promise.allSettled(create(id))).find((outcome) => outcome.status === 'rejected');
    if (failed) {
      this.release(id);
      throw failed.reason;
    }
    return { id, dispose: () => void this.queue.run(() => this.release(id)) };
  }

  release(id: number): void {
    for (let worker = 0; worker < this.pool.size; worker++) this.pool.send(worker, 'release', id);
  }

  /**
   * Buffers are reused, because garbage of this size would count against the memory limit until collected. They are
   * shared where that is allowed: V8 collects the whole heap for every 64 MiB of plain buffers that arrive.
   */
  takeBuffer(bytes: number): ArrayBuffer {
    const size = 2 ** Math.ceil(Math.log2(Math.max(bytes, this.messageBytes / this.pool.size)));
    const index = this.spare.findIndex(({ byteLength }) => byteLength === size);
    if (index >= 0) return this.spare.splice(index, 1)[0];
    return CAN_SHARE ? (new SharedArrayBuffer(size) as ArrayBufferLike as ArrayBuffer) : new ArrayBuffer(size);
  }

  readonly returnBuffer = (buffer: ArrayBuffer): void => {
    this.spare.push(buffer);
  };

  /** Rows that fit one round of messages. */
  messageRows(width: number): number {
    const widest = Math.max(...this.shards(width).map((shard) => shard.width));
    return Math.max(1, Math.floor(this.messageBytes / (4 * widest * this.pool.size)));
  }
}

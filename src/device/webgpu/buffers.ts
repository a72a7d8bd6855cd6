import { formatBytes } from '../../support/bytes.ts';
import { InputError } from '../../support/errors.ts';
import type { Counters } from '../backend.ts';
import { roundUp } from '../planner/buffers.ts';

/** The values of `GPUBufferUsage`, which is not a global in Node. */
const [MAP_READ, COPY_SRC, COPY_DST, UNIFORM, STORAGE, QUERY_RESOLVE] = [0x1, 0x4, 0x8, 0x40, 0x80, 0x200];

const USAGES = {
  storage: STORAGE | COPY_SRC | COPY_DST,
  uniform: UNIFORM | COPY_DST,
  download: MAP_READ | COPY_DST,
  query: QUERY_RESOLVE | COPY_SRC,
};

export type Words = Float32Array | Int32Array | Uint32Array;

/** Buffers that are freed together. Every buffer is made here, so none escapes the limit or the counters. */
export class BufferSet {
  bytes = 0;
  private readonly device: GPUDevice;
  private readonly counters: Counters;
  private readonly maxBufferBytes: number;
  private readonly buffers: GPUBuffer[] = [];
  private counted = 0;

  constructor(device: GPUDevice, counters: Counters, maxBufferBytes: number) {
    this.device = device;
    this.counters = counters;
    this.maxBufferBytes = maxBufferBytes;
  }

  zeros(bytes: number, usage: keyof typeof USAGES = 'storage'): GPUBuffer {
    const size = roundUp(Math.max(1, bytes), 16);
    if (size > this.maxBufferBytes) {
      const [needed, limit] = [size, this.maxBufferBytes].map(formatBytes);
      throw new InputError(`This problem needs a buffer of ${needed}, but the limit is ${limit}. Raise the limit.`);
    }
    const buffer = this.device.createBuffer({ size, usage: USAGES[usage] });
    this.buffers.push(buffer);
    this.counters.buffers++;
    this.bytes += size;
    this.count();
    return buffer;
  }

  holding(values: Words): GPUBuffer {
    const buffer = this.zeros(values.byteLength);
    upload(this.device, this.counters, buffer, 0, values);
    return buffer;
  }

  /** The same for values that come in pieces, which may all use one array. */
  holdingPieces(bytes: number, pieces: Iterable<Words>): GPUBuffer {
    const buffer = this.zeros(bytes);
    let offset = 0;
    for (const piece of pieces) {
      upload(this.device, this.counters, buffer, offset, piece);
      offset += piece.byteLength;
    }
    return buffer;
  }

  /** Puts the buffers on the counters. */
  count(): void {
    this.counters.deviceBytes += this.bytes - this.counted;
    this.counters.peakDeviceBytes = Math.max(this.counters.peakDeviceBytes, this.counters.deviceBytes);
    this.counted = this.bytes;
  }

  /** Takes the buffers off the counters, ahead of `destroy`, which has to wait its turn. */
  forget(): void {
    this.counters.deviceBytes -= this.counted;
    this.counted = 0;
  }

  destroy(): void {
    this.forget();
    for (const buffer of this.buffers.splice(0)) buffer.destroy();
  }
}

export function upload(device: GPUDevice, counters: Counters, buffer: GPUBuffer, offset: number, values: Words): void {
  if (values.length === 0) return;
  // Dawn's Node binding cannot take shared memory.
  const own = values.buffer instanceof ArrayBuffer ? values : values.slice();
  device.queue.writeBuffer(buffer, offset, own.buffer, own.byteOffset, own.byteLength);
  counters.bytesUploaded += values.byteLength;
}

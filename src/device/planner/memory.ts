import { formatBytes, GiB, MiB } from '../../support/bytes.ts';
import { InputError } from '../../support/errors.ts';
import type { DeviceLimits } from '../backend.ts';
import type { HostResources } from '../device.ts';

// No answer depends on these numbers. The host's are allowances for Node and its garbage, which are the same on any
// device: the benchmarks with --memory report a run that exceeds its limit. The device's are counts and shares.

/** Rows in a stored block, and in a batch while nothing streams. A product of 64 by 64 rows does 16 operations a byte. */
const FULL_SPEED_ROWS = 64;
/** An upper count of the single rows on the device beside the batches: running sums, fields and cell tables. */
const VECTOR_ROWS = 20;
/** Host arrays over cells, in bytes a cell: the mesh, the fields being read or written, and their garbage. */
const HOST_BYTES_PER_CELL = 130;
/** Transfer buffers, file chunks, and garbage that has not been collected yet. */
const HOST_SLACK = 72 * MiB;
/** Keeping G saves a fit about a tenth of its time, which is not worth more memory than this. */
const MOST_KEPT_BYTES = 2 * GiB;
/** Rows of G K that meet each kept block of G. More would no longer stay in the processor's cache. */
const FIT_PRODUCT_ROWS = 128;
/** Holding up to this many rows of G K at once costs too little to save on. */
const FEW_ROWS = 320;

export interface Workload {
  readonly cells: number;
  readonly observations: number;
  /** What the prior product holds on the device. */
  readonly productBytes: number;
}

export interface MemoryPlan {
  /** Rows in each block of a row store. */
  readonly blockRows: number;
  /** Operator rows handled at once. */
  readonly batchRows: number;
  /** The most rows that each of two batches may ever have. */
  readonly streamingRows: number;
  /** How much all row stores together may keep on the device, and then in host memory. The rest goes to disk. */
  readonly deviceStoreBytes: number;
  readonly hostStoreBytes: number;
  /** Where this workload's stored rows end up, in bytes. */
  readonly placement: { readonly device: number; readonly host: number; readonly disk: number };
  /** The expected peak of resident memory. */
  readonly residentBytes: number;
}

function wholeRows(rows: number, most: number): number {
  const fitting = Math.max(1, Math.min(most, Math.floor(rows)));
  return fitting > 8 ? fitting - (fitting % 8) : fitting;
}

function refuse(what: string, needed: number, allowed: number, remedy: string): never {
  throw new InputError(
    `This job needs at least ${formatBytes(needed)} of ${what}, but ${formatBytes(allowed)} is allowed. ` +
      `${remedy}, or use larger cells or fewer observations.`,
  );
}

/** Divides the memory among batches and stored rows, or refuses a workload that cannot fit. */
export function planMemory(workload: Workload, limits: DeviceLimits, host: HostResources): MemoryPlan {
  const { cells, observations } = workload;
  const rowBytes = 4 * cells;
  // The triangle of L in float64, and the garbage that each batch's rows of it leave.
  const factorBytes = 4 * observations * (observations + 6000);
  const fixedHost = host.baseBytes + HOST_SLACK + HOST_BYTES_PER_CELL * cells + factorBytes;
  const fixedDevice = workload.productBytes + VECTOR_ROWS * rowBytes;
  const shared = limits.sharesHostMemory;

  // One staging row and one row in each of the two batches is the least that works.
  const leastDevice = fixedDevice + 3 * rowBytes;
  const leastResident = fixedHost + (shared ? leastDevice : 0);
  if (leastResident > host.memoryBytes) refuse('memory', leastResident, host.memoryBytes, 'Raise --memory');
  if (leastDevice > limits.memoryBytes) refuse('device memory', leastDevice, limits.memoryBytes, 'Use --device cpu');

  const hostFree = host.memoryBytes - fixedHost;
  const deviceFree = Math.min(limits.memoryBytes, shared ? hostFree : Infinity) - fixedDevice;
  const freeRows = deviceFree / rowBytes;
  // One staging block and two batches take 0.15 + 2 · 0.36 of the free memory, and an eighth is left for stored rows.
  const blockRows = wholeRows(0.15 * freeRows, Math.min(FULL_SPEED_ROWS, limits.maxBlockRows));
  // Each batch reads every stored row once, so when rows stream, large batches save more than a large cache.
  const streamingRows = wholeRows(0.36 * freeRows, limits.maxBlockRows);
  const workingBytes = (blockRows + 2 * streamingRows) * rowBytes;
  const deviceStoreBytes = Math.max(0, deviceFree - workingBytes);
  const hostStoreBytes = hostFree === Infinity ? Infinity : hostFree - (shared ? fixedDevice + deviceFree : 0);

  const blockBytes = blockRows * rowBytes;
  const storeBytes = Math.ceil(observations / blockRows) * blockBytes;
  const device = Math.min(storeBytes, Math.floor(deviceStoreBytes / blockBytes) * blockBytes);
  const onHost = Math.min(storeBytes - device, Math.floor(hostStoreBytes / blockBytes) * blockBytes);
  const disk = storeBytes - device - onHost;
  if (disk > 0 && !host.openSpill) {
    refuse(
      'memory',
      host.memoryBytes + disk,
      host.memoryBytes,
      'Run it with the lapilli command, which can use the disk',
    );
  }

  const streams = device < storeBytes;
  const batchRows = streams ? streamingRows : Math.min(streamingRows, FULL_SPEED_ROWS);
  const deviceBytes = fixedDevice + device + (streams ? workingBytes : 2 * batchRows * rowBytes);
  return {
    blockRows,
    batchRows,
    streamingRows,
    deviceStoreBytes,
    hostStoreBytes,
    placement: { device, host: onHost, disk },
    residentBytes: fixedHost + onHost + (shared ? deviceBytes : 0),
  };
}

export interface FitPlan extends MemoryPlan {
  /** Whether G stays on the device from one length scale to the next. If not, it is made again for each group. */
  readonly keepsOperator: boolean;
  /** Rows of G K in a group, which is held while G passes, and in each of its blocks. */
  readonly groupRows: number;
  readonly groupBlockRows: number;
}

/** A fit holds three float64 matrices over the `fitted` observations. Its first plan settles whether it `keeps` G. */
export function planFitMemory(
  workload: Workload,
  fitted: number,
  limits: DeviceLimits,
  host: HostResources,
  keeps?: boolean,
): FitPlan {
  const baseBytes = host.baseBytes + 24 * fitted ** 2;
  const plan = planMemory({ ...workload, observations: 0 }, limits, { ...host, baseBytes });
  const { blockRows, streamingRows } = plan;
  const rowBytes = 4 * workload.cells;
  // A card with memory of its own makes G quickly, and may hold less than it was thought to.
  const room = limits.sharesHostMemory ? Math.min(plan.deviceStoreBytes, MOST_KEPT_BYTES) : 0;
  const keepsOperator = keeps ?? rowBytes * (fitted + blockRows) <= room;
  // A group also takes the room of the plan's second batch. Two groups make G one and a half times.
  const deviceStoreBytes = plan.deviceStoreBytes + rowBytes * streamingRows;
  const blocks = Math.min(
    Math.ceil(Math.max(FEW_ROWS, fitted / 2) / blockRows),
    deviceStoreBytes / rowBytes / blockRows,
  );
  const groupBlockRows = keepsOperator ? Math.min(FIT_PRODUCT_ROWS, streamingRows) : blockRows;
  const groupRows = groupBlockRows * (keepsOperator ? 1 : Math.max(1, Math.floor(blocks)));
  const heldRows = keepsOperator ? fitted : Math.max(0, Math.min(fitted, groupRows) - plan.batchRows);
  const residentBytes = plan.residentBytes + (limits.sharesHostMemory ? rowBytes * heldRows : 0);
  return { ...plan, deviceStoreBytes, residentBytes, keepsOperator, groupRows, groupBlockRows };
}

/** Rows in one transfer between the host and the device or the disk. */
export function transferRows(width: number): number {
  return Math.max(1, Math.floor((8 * MiB) / (4 * width)));
}

/** Splits `total` items into consecutive [first, count] pieces of at most `size`. */
export function* pieces(total: number, size: number): Generator<[number, number]> {
  for (let first = 0; first < total; first += size) yield [first, Math.min(size, total - first)];
}

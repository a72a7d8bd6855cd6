/**
 * The stored form of a posterior: manifest.json, and binary files that it lists with their sizes and checksums.
 * A binary file is named after its content and never changes, and the manifest is written last. So a save that is
 * cut short leaves the earlier state whole, and a later save writes only what is new. docs/state.md has the layout.
 */
import { crc32 } from '#zlib';
import { InputError } from '../support/errors.ts';
import { allDone } from '../support/task.ts';
import {
  type Contents,
  FORMAT,
  SEGMENT_KINDS,
  type Segment,
  type SegmentKind,
  type Segments,
  VERSION,
} from './format.ts';
import { type FirstContents, fromVersion2 } from './migrate.ts';
import type { StateStorage } from './storage.ts';

export const MANIFEST = 'manifest.json';
export const BINARY_NAME: RegExp = new RegExp(`^(${SEGMENT_KINDS.join('|')})-\\d+-[0-9a-f]{8}\\.bin$`);

function checksum(storage: StateStorage, bytes: Uint8Array): number {
  return storage.crc32 ? storage.crc32(bytes) : crc32(bytes);
}

function encode(value: unknown): Uint8Array {
  return new TextEncoder().encode(JSON.stringify(value));
}

function damaged(storage: StateStorage, file: string, cause: string): InputError {
  return new InputError(
    `${storage.name}/${file} ${cause}. Restore the folder from a copy, or run the inversion again.`,
  );
}

export async function readManifest(storage: StateStorage): Promise<Contents> {
  const bytes = await storage.read(MANIFEST);
  if (!bytes) throw damaged(storage, MANIFEST, 'is missing');
  let manifest: { format?: unknown; version?: unknown; crc32?: unknown; contents?: Contents } | null;
  try {
    manifest = JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    throw damaged(storage, MANIFEST, 'is truncated or is not JSON');
  }
  if (manifest?.format !== FORMAT) throw damaged(storage, MANIFEST, 'is not the manifest of a Lapilli posterior');
  if (typeof manifest.version === 'number' && manifest.version > VERSION) {
    throw new InputError(
      `${storage.name}/${MANIFEST} has format version ${manifest.version}, which is newer than the ${VERSION} ` +
        'that this release reads. Upgrade Lapilli.',
    );
  }
  if (
    ![1, 2, VERSION].includes(manifest.version as number) ||
    !manifest.contents ||
    manifest.crc32 !== checksum(storage, encode(manifest.contents))
  ) {
    throw damaged(storage, MANIFEST, 'has been altered: its checksum does not match');
  }
  return manifest.version === VERSION ? manifest.contents : fromVersion2(manifest.contents as unknown as FirstContents);
}

/** The segment's verified bytes, aligned for any typed array. */
async function readSegment(storage: StateStorage, segment: Segment, scratch?: Uint8Array): Promise<Uint8Array> {
  const { file } = segment;
  if (!BINARY_NAME.test(file)) throw damaged(storage, MANIFEST, `lists "${file}", which is not a state file`);
  const bytes = await storage.read(file, scratch);
  if (!bytes) throw damaged(storage, file, 'is missing');
  if (bytes.length !== segment.bytes) {
    const fault = bytes.length < segment.bytes ? 'is truncated' : 'has been altered';
    throw damaged(storage, file, `${fault}: it has ${bytes.length} bytes instead of ${segment.bytes}`);
  }
  if (checksum(storage, bytes) !== segment.crc32)
    throw damaged(storage, file, 'has been altered: its checksum does not match');
  return bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes);
}

/** A saved state, in today's format whichever it was saved in. */
export class StateReader {
  private constructor(
    private readonly storage: StateStorage,
    readonly contents: Contents,
  ) {}

  static async open(storage: StateStorage): Promise<StateReader> {
    return new StateReader(storage, await readManifest(storage));
  }

  segments(kind: SegmentKind): readonly Segment[] {
    return this.contents.segments[kind] ?? [];
  }

  /** `scratch`, if it is large enough, may be used for the result. */
  read(segment: Segment, scratch?: Uint8Array): Promise<Uint8Array> {
    return readSegment(this.storage, segment, scratch);
  }
}

/** One save. Segments of the last save that the storage still has are not written again. */
export class StateWriter {
  readonly segments: Segments = {};

  private constructor(
    private readonly storage: StateStorage,
    private readonly present: ReadonlySet<string>,
    private readonly known: Segments,
  ) {}

  static async open(storage: StateStorage, known: Segments = {}): Promise<StateWriter> {
    return new StateWriter(storage, new Set(await storage.list()), known);
  }

  /** Rows that never change once they exist, `step` to a file. `bytesFor` may reuse its array after the next call. */
  writeRows(
    kind: SegmentKind,
    total: number,
    step: number,
    bytesFor: (first: number, count: number) => Promise<Uint8Array>,
  ): Promise<void> {
    return this.write(kind, this.known[kind] ?? [], total, step, bytesFor);
  }

  /** One file, which follows from the first `count` observations and is replaced when there are more. */
  writeWhole(kind: SegmentKind, count: number, bytes: () => Promise<Uint8Array>): Promise<void> {
    return this.write(kind, this.known[kind]?.filter((segment) => segment.count === count) ?? [], count, count, bytes);
  }

  /** Rows that may all have changed since the last save, one to a file. */
  writeAfresh(kind: SegmentKind, total: number, bytesFor: (row: number) => Promise<Uint8Array>): Promise<void> {
    return this.write(kind, [], total, 1, bytesFor);
  }

  /** Writes the manifest, which makes the save final, and then removes the files that it no longer lists. */
  async commit(described: Omit<Contents, 'segments'>): Promise<void> {
    const { storage, segments } = this;
    const contents = { ...described, segments };
    await storage.write(
      MANIFEST,
      encode({ format: FORMAT, version: VERSION, crc32: checksum(storage, encode(contents)), contents }),
    );
    const used = new Set(Object.values(segments).flatMap((list) => list.map(({ file }) => file)));
    for (const file of this.present) if (BINARY_NAME.test(file) && !used.has(file)) await storage.remove(file);
  }

  private async write(
    kind: SegmentKind,
    earlier: readonly Segment[],
    total: number,
    step: number,
    bytesFor: (first: number, count: number) => Promise<Uint8Array>,
  ): Promise<void> {
    const segments = earlier.every(({ file }) => this.present.has(file)) ? [...earlier] : [];
    let writing = Promise.resolve();
    for (let first = segments.reduce((rows, { count }) => rows + count, 0); first < total; first += step) {
      const count = Math.min(step, total - first);
      const prepare = async (): Promise<[Uint8Array, number]> => {
        const bytes = await bytesFor(first, count);
        return [bytes, checksum(this.storage, bytes)];
      };
      // One segment is read while the last is written.
      const [[bytes, crc32]] = await allDone([prepare(), writing]);
      const file = `${kind}-${first}-${crc32.toString(16).padStart(8, '0')}.bin`;
      writing = this.storage.write(file, bytes);
      segments.push({ file, first, count, bytes: bytes.length, crc32 });
    }
    await writing;
    this.segments[kind] = segments;
  }
}

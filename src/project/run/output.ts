import { memoryStorage, type StateStorage } from '../../state/storage.ts';
import { joinBytes } from '../../support/bytes.ts';

/** A piece of an iterable may be overwritten once the next is asked for. */
export type Content = Uint8Array | string | Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** A result that can be read: its files by name, and its state/ folder. */
export interface ResultSource {
  read(name: string): Promise<Uint8Array | undefined>;
  readonly state: StateStorage;
}

export interface GrowingFile {
  write(bytes: Uint8Array): Promise<void>;
  close(): Promise<void>;
}

/** Where a run puts its result. Making the writes final is up to whoever opened it. */
export interface ResultOutput extends ResultSource {
  write(name: string, content: Content): Promise<void>;
  createFile(name: string): Promise<GrowingFile>;
  remove(name: string): Promise<void>;
  /** What an interrupted run leaves for the next. */
  readonly progress: {
    read(name: string): Promise<Uint8Array | undefined>;
    write(name: string, bytes: Uint8Array): Promise<void>;
  };
}

const STATE = 'state/';

/** A result in a map from paths, such as `mean.npy` and `state/manifest.json`, to bytes. */
export function memoryOutput(files: Map<string, Uint8Array> = new Map()): ResultOutput {
  const { read, write, remove } = memoryStorage(files);
  const createFile = async (name: string): Promise<GrowingFile> => {
    const parts: Uint8Array[] = [];
    return {
      write: async (bytes) => void parts.push(bytes.slice()),
      close: async () => void files.set(name, joinBytes(parts)),
    };
  };
  return {
    read,
    remove,
    createFile,
    async write(name: string, content: Content): Promise<void> {
      if (typeof content === 'string') return write(name, new TextEncoder().encode(content));
      if (content instanceof Uint8Array) return write(name, content);
      const file = await createFile(name);
      for await (const bytes of content) await file.write(bytes);
      await file.close();
    },
    state: {
      name: 'state',
      list: async () => [...files.keys()].flatMap((path) => (path.startsWith(STATE) ? [path.slice(STATE.length)] : [])),
      read: (file) => read(STATE + file),
      write: (file, bytes) => write(STATE + file, bytes),
      remove: (file) => remove(STATE + file),
    },
    progress: memoryStorage(),
  };
}

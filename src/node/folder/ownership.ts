/** Tells a result from a stranger's folder, and Lapilli's files in it from the user's. */
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { readManifest } from '../../posterior/state/manifest.ts';
import { InputError } from '../../support/errors.ts';
import { folderStorage } from '../folder-storage.ts';
import { settledPath } from './commit.ts';
import { isResultName, isSegment, MARKER, PROGRESS, STATE, STATE_MANIFEST, unlessMissing, WORK } from './layout.ts';

const FORMAT = 'lapilli-result';
/** The one file that is written to be edited. */
const PROJECT = 'project.toml';
/** What does not stop a folder from being empty. */
const LITTER = [WORK, '.DS_Store', 'Thumbs.db', 'desktop.ini', '.gitkeep', '.gitignore', 'lost+found'];
/** What is Lapilli's in a result that comes without a marker, as the web app's do. */
const USUAL_FILES = [
  ...['summary.json', 'report.html', 'predicted.csv', 'plan.csv', 'mesh.msh', 'mean.den', 'std.den', 'model.vtr'],
  ...['cells.npy', 'mean.npy', 'std.npy', 'probability.npy', 'vorobev.npy', 'samples.npy', STATE_MANIFEST],
  ...['volumes.csv', 'criterion.csv'],
];

export interface Ownership {
  readonly files: readonly string[];
  /** Of the project file as Lapilli wrote it. */
  readonly projectCrc32?: number;
}

function readMarker(root: string): Ownership | undefined {
  try {
    const marker = JSON.parse(readFileSync(settledPath(root, MARKER) ?? '', 'utf8'));
    if (marker.format !== FORMAT) return undefined;
    return { files: marker.files.filter(isResultName), projectCrc32: marker.projectCrc32 };
  } catch {
    return undefined;
  }
}

function fileCrc32(path: string): number | undefined {
  return unlessMissing(() => crc32(readFileSync(path)));
}

/** The marker for these files. `locate` gives the path of each one's content. */
export function markerText(files: readonly string[], locate: (name: string) => string): string {
  const projectCrc32 = files.includes(PROJECT) ? fileCrc32(locate(PROJECT)) : undefined;
  const listed = files.filter((name) => !isSegment(name)).sort();
  return `${JSON.stringify({ format: FORMAT, version: 1, files: listed, projectCrc32 })}\n`;
}

/** The files that Lapilli may replace or remove. */
export function ownFiles(root: string, { files, projectCrc32 }: Ownership): string[] {
  const state = files.includes(STATE_MANIFEST) ? (unlessMissing(() => readdirSync(join(root, STATE))) ?? []) : [];
  return [...new Set([...files, ...state.map((file) => `${STATE}/${file}`).filter(isSegment)])]
    .filter((name) => unlessMissing(() => statSync(join(root, name)).isFile()))
    .filter((name) => name !== PROJECT || fileCrc32(join(root, name)) === projectCrc32);
}

/** Refuses a folder that holds no result, unless `mayBeNew` and it is missing or empty. */
export async function inspectFolder(root: string, label: string, mayBeNew: boolean): Promise<Ownership> {
  const entry = unlessMissing(() => statSync(root));
  const remedy = mayBeNew ? 'Choose a new or empty folder.' : 'Name a folder that `lapilli invert` wrote.';
  if (!entry && !mayBeNew) throw new InputError(`${label} does not exist. ${remedy}`);
  if (entry && !entry.isDirectory()) throw new InputError(`${label} is a file, not a folder. ${remedy}`);
  const marker = readMarker(root);
  if (marker) return marker;

  const manifest = unlessMissing(() => readFileSync(join(root, STATE_MANIFEST), 'latin1'));
  if (manifest && /^\s*\{\s*"format":\s*"lapilli-posterior"/.test(manifest)) {
    if (!mayBeNew) await readManifest({ ...folderStorage(join(root, STATE)), name: join(label, STATE) });
    return { files: USUAL_FILES };
  }
  const entries = (unlessMissing(() => readdirSync(root)) ?? []).filter((name) => !LITTER.includes(name)).sort();
  if (!mayBeNew) throw new InputError(`${label} is not a Lapilli result: it has no valid ${STATE_MANIFEST}. ${remedy}`);
  if (entries.length === 0 || entries.includes(PROGRESS)) return { files: [] };
  const shown = entries.slice(0, 3).join(', ') + (entries.length > 3 ? ', ...' : '');
  throw new InputError(`${label} holds other files (${shown}) and is not a Lapilli result. ${remedy}`);
}

import { InputError } from '../support/errors.ts';
import { type Warn, warn } from '../support/task.ts';
import { checkFileSize, MAX_TEXT_BYTES } from './limits.ts';
import { fileError, quoted, setting } from './messages.ts';

export interface ReadOptions {
  readonly onWarning?: Warn;
}

export interface TextOptions extends ReadOptions {
  /** A WHATWG label, such as `windows-1250`. A byte-order mark overrides it. */
  readonly encoding?: string;
}

const WESTERN = 'windows-1252';
const SAMPLE_BYTES = 4096;

/** The first bytes as characters, to tell formats apart. */
export function signature(bytes: Uint8Array, length: number): string {
  return String.fromCharCode(...bytes.subarray(0, length));
}

export function encodeText(text: string): Uint8Array<ArrayBuffer> {
  return new TextEncoder().encode(text);
}

/**
 * A file's text, with `\n` for every line end. What is not Unicode is read as Windows-1252 without a word, which
 * suits formats whose meaning is all in ASCII.
 */
export function decodeText(bytes: Uint8Array, fileName: string, options: TextOptions = {}): string {
  return tidy(decodeKnown(bytes, fileName, options.encoding) ?? decodeAs(bytes, WESTERN), fileName);
}

/** As `decodeText`, for files with names in them: a legacy code page is guessed, with a warning. */
export async function decodeAnyText(bytes: Uint8Array, fileName: string, options: TextOptions = {}): Promise<string> {
  const known = decodeKnown(bytes, fileName, options.encoding);
  if (known !== undefined) return tidy(known, fileName);
  const lenient = decodeAs(bytes, 'utf-8');
  const sample = lenient.replace(/\p{ASCII}+/gu, '');
  if (2 * sample.replaceAll('\ufffd', '').length >= sample.length) {
    warn(options, `${fileName} is UTF-8 with some damaged characters, which were read as \ufffd. Check its names.`);
    return tidy(lenient, fileName);
  }
  const encoding = await guessCodePage(bytes);
  const text = tidy(decodeAs(bytes, encoding), fileName);
  const remedy = `If names look wrong, give the code page, as in ${setting('encoding', 'windows-1250')}`;
  warn(options, `${fileName} is not UTF-8 and was read as ${encoding}. ${remedy}.`);
  return text;
}

function decodeKnown(bytes: Uint8Array, fileName: string, given?: string): string | undefined {
  checkFileSize(fileName, bytes.length, MAX_TEXT_BYTES);
  const start = signature(bytes, 4);
  if (start === '\xff\xfe\0\0' || start === '\0\0\xfe\xff') {
    throw fileError(fileName, undefined, 'UTF-32 is not supported. Save the file as UTF-8.');
  }
  if (start.startsWith('\xef\xbb\xbf')) return decodeAs(bytes, 'utf-8');
  if (start.startsWith('\xff\xfe')) return decodeAs(bytes, 'utf-16le');
  if (start.startsWith('\xfe\xff')) return decodeAs(bytes, 'utf-16be');
  const encoding = unmarkedUtf16(bytes) ?? given;
  if (encoding !== undefined) return decodeAs(bytes, encoding);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** Digits and separators in UTF-16 have a zero in every other byte. */
function unmarkedUtf16(bytes: Uint8Array): string | undefined {
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  const zeros = [0, 0];
  for (let i = 0; i < sample.length; i++) if (sample[i] === 0) zeros[i % 2]++;
  if (Math.abs(zeros[0] - zeros[1]) <= sample.length / 4) return undefined;
  return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be';
}

function decodeAs(bytes: Uint8Array, encoding: string): string {
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(encoding.replace(/^cp-?(?=125\d$)/i, 'windows-'));
  } catch {
    throw new InputError(`The encoding ${quoted(encoding)} is unknown. Use a name such as utf-8 or windows-1250.`);
  }
  // Unless it streams, Node 20 reads Windows-1252 as Latin-1 and loses its dashes and quotes.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** Statistics on a few accents among digits are noise, so only whole words outside ASCII go to the detector. */
async function guessCodePage(bytes: Uint8Array): Promise<string> {
  const words = signature(bytes, 4 * SAMPLE_BYTES).match(/[A-Za-z\x80-\xff]+/g) ?? [];
  const foreign = words.filter((word) => /[\x80-\xff]{3}/.test(word)).join(' ');
  if (foreign === '') return WESTERN;
  const { analyse } = await import('chardet');
  const guesses = analyse(Uint8Array.from(foreign, (character) => character.charCodeAt(0)));
  const usable = /^(windows-125[1356]|KOI8-R|Shift_JIS|GB18030|Big5|EUC-..)$/;
  return guesses.find(({ name, confidence }) => confidence > 0 && usable.test(name))?.name ?? WESTERN;
}

function tidy(text: string, fileName: string): string {
  // DOS ends a file with Ctrl-Z, and some loggers pad it with zeros.
  let end = text.length;
  while (end > 0 && (text[end - 1] === '\x1a' || text[end - 1] === '\0')) end--;
  const body = text.slice(0, end);
  if (body.includes('\0')) {
    throw fileError(fileName, undefined, 'this is a binary file of an unknown kind. Export it as plain text.');
  }
  if (!/\S/.test(body)) throw fileError(fileName, undefined, 'the file is empty. Check that it was saved in full.');
  return body.replace(/\r{1,2}\n|[\r\x85\u2028\u2029]/g, '\n').replace(/[\ufeff\u200b\u200e\u200f]/g, '');
}

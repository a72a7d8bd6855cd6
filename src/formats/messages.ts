import { InputError } from '../support/errors.ts';
import { thousands } from '../support/wording.ts';

/** An error in a file, at a line if one is to blame. */
export function fileError(fileName: string, line: number | undefined, message: string): InputError {
  return new InputError(`${fileName}${line === undefined ? '' : `, line ${line}`}: ${message}`);
}

/** A user's text, short and free of control characters, for a message. */
export function quoted(text: string | number): string {
  const whole = String(text);
  return `"${whole.slice(0, 60).replace(/\p{Cc}/gu, ' ')}${whole.length > 60 ? '…' : ''}"`;
}

export function counted(count: number, noun: string): string {
  return `${thousands(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** The first few items, and how many are left out. */
export function listed(items: readonly (string | number)[], most = 12): string {
  return items.slice(0, most).join(', ') + (items.length > most ? ` and ${items.length - most} more` : '');
}

/** How to give an option, on the command line and in a project file. */
export function setting(key: string, value: string): string {
  return `--${key} ${/^(?:[\w./-]{2,}|\d)$/.test(value) ? value : `"${value}"`} (data.${key} in a project file)`;
}

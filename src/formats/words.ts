import type { InputError } from '../support/errors.ts';
import { thousands } from '../support/wording.ts';
import { counted, fileError, quoted } from './messages.ts';
import { type DecimalMark, isMissing, parseNumber } from './numbers.ts';

const [NEWLINE, SPACE, BANG, QUOTE, HASH, COMMA, SEMICOLON] = [...'\n !"#,;'].map((mark) => mark.charCodeAt(0));
const NO_BREAK_SPACE = 0xa0;

/**
 * The words of a free-format numeric file, with `!` and `#` comments left out. These formats state their own
 * counts, so a comma that is taken the wrong way shows up as a wrong count and not as a wrong value.
 */
export class Words {
  /** The line of the last word. */
  line: number;
  private readonly text: string;
  private readonly fileName: string;
  private readonly decimal: DecimalMark;
  private position = 0;
  private cursorLine: number;

  constructor(text: string, fileName: string, firstLine = 1) {
    this.line = firstLine;
    this.cursorLine = firstLine;
    this.text = text;
    this.fileName = fileName;
    const sample = text.slice(0, 65_536).replace(/[!#].*/g, '');
    this.decimal = /\d,\d/.test(sample) && !/\.\d|,[-\d]*,/.test(sample) ? ',' : '.';
  }

  /** An upper bound on the words that remain, for refusing a false count before allocating for it. */
  get most(): number {
    return Math.ceil((this.text.length - this.position) / 2);
  }

  /** The next word, without taking it. Empty at the end. */
  peek(): string {
    const { text } = this;
    for (; this.position < text.length; this.position++) {
      const code = text.charCodeAt(this.position);
      if (code === BANG || code === HASH) {
        const end = text.indexOf('\n', this.position);
        this.position = (end < 0 ? text.length : end) - 1;
      } else if (code === NEWLINE) this.cursorLine++;
      else if (!this.separates(code)) break;
    }
    let end = this.position;
    for (; end < text.length; end++) {
      const code = text.charCodeAt(end);
      if (code === BANG || this.separates(code)) break;
    }
    return text.slice(this.position, end);
  }

  next(): string {
    const word = this.peek();
    this.position += word.length;
    if (word !== '') this.line = this.cursorLine;
    return word;
  }

  /** The words of the next line that has any. */
  nextLine(): string[] {
    const words = this.peek() === '' ? [] : [this.next()];
    while (this.peek() !== '' && this.cursorLine === this.line) words.push(this.next());
    return words;
  }

  /** `what` names the number in a message, such as "the cell size". */
  number(what: string, word: string = this.next()): number {
    const value = parseNumber(word, this.decimal);
    if (!Number.isNaN(value)) return value;
    if (word === '') throw this.error(`the file ends before ${what}. Check that it was copied in full.`);
    throw this.error(`${what} must be a number, but it is ${quoted(word)}. Correct it.`);
  }

  count(what: string, word: string = this.next()): number {
    const value = this.number(what, word);
    if (Number.isInteger(value) && value >= 1) return value;
    throw this.error(`${what} must be a whole number of at least 1, but it is ${quoted(word)}. Correct it.`);
  }

  /** The rest of the file, which must be `count` values. NaN stands for a missing one. `owner` sets the count. */
  values(count: number, owner: string): Float64Array {
    const values = new Float64Array(Math.min(count, this.most));
    let found = 0;
    for (let word = this.next(); word !== ''; word = this.next(), found++) {
      let value = parseNumber(word, this.decimal);
      if (Number.isNaN(value) && !isMissing(word)) value = this.number('each value', word);
      if (found < values.length) values[found] = value;
    }
    if (found === count) return values;
    const counts = `the file has ${counted(found, 'value')}, but ${owner} needs ${thousands(count)}`;
    throw fileError(this.fileName, undefined, `${counts}. Check that it is complete and that the two belong together.`);
  }

  error(message: string): InputError {
    return fileError(this.fileName, this.line, message);
  }

  private separates(code: number): boolean {
    if (code === COMMA) return this.decimal === '.';
    return code <= SPACE || code === SEMICOLON || code === QUOTE || code === NO_BREAK_SPACE;
  }
}

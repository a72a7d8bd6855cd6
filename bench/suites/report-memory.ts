/** Preloaded into the command, to tell its peak resident memory on descriptor 3 as it ends. */
import { writeSync } from 'node:fs';
import { peakResidentBytes } from './context.ts';

process.on('exit', () => writeSync(3, String(peakResidentBytes())));

import { deflateRawSync, inflateSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as native from '../../src/node/zlib.ts';
import * as portable from '../../src/support/zlib.ts';

test.each([
  ['Node', native],
  ['a page', portable],
])('the compression of %s keeps to the formats', (_, { deflate, inflateRaw }) => {
  const property = fc.property(fc.uint8Array({ maxLength: 5000, max: 7, size: 'max' }), (bytes) => {
    expect(inflateSync(deflate(bytes)).equals(bytes)).toBe(true);
    expect(Buffer.from(inflateRaw(deflateRawSync(bytes))).equals(bytes)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 50, examples: [[new Uint8Array()]] });
});

/** The one suite that every backend passes. A backend supplies only the way to open it. */
import { afterAll, beforeAll, describe } from 'vitest';
import type { Backend } from '../../src/device/backend.ts';
import { describeBlocks } from './conformance-blocks.ts';
import { describePriors } from './conformance-priors.ts';
import { describePrisms } from './conformance-prisms.ts';
import { describeScores } from './conformance-scores.ts';

export function describeConformance(name: string, open: () => Promise<Backend>): void {
  describe(`conformance of ${name}`, () => {
    let backend: Backend;
    beforeAll(async () => {
      backend = await open();
    });
    afterAll(() => backend?.dispose());
    for (const part of [describeBlocks, describeScores, describePrisms, describePriors]) part(() => backend);
  });
}

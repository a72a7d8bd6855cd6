import { describe, expect, it } from 'vitest';
import { rowsOf } from '../../src/device/backend.ts';
import { describeConformance } from '../support/conformance.ts';
import { createTwinBackend } from '../support/twin-backend.ts';

describeConformance('twin', async () => createTwinBackend());

describe('the twin', () => {
  it('refuses what the contract forbids', async () => {
    const twin = createTwinBackend();
    const [block, wider] = [await twin.allocate(2, 3), await twin.allocate(1, 4)];
    const [first, second] = [rowsOf(block, 0, 1), rowsOf(block, 1, 1)];
    await expect(twin.combine(first, Float64Array.of(1), second, 'set')).rejects.toThrow(
      'writes a block that it reads',
    );
    await expect(twin.dot(first, rowsOf(wider))).rejects.toThrow('4 columns');
    await expect(twin.write(first, new Float32Array(4))).rejects.toThrow('wrong size');
    await expect(twin.dot(first, rowsOf(block, 1, 2))).rejects.toThrow('outside');
    block.dispose();
    await expect(twin.dot(first, first)).rejects.toThrow('disposed');
  });
});

import fc from 'fast-check';
import { expect, it } from 'vitest';
import { TensorMesh } from '../../src/node.ts';
import { thousands } from '../../src/support/wording.ts';

it('walks a mesh with any holes by whole runs along x', () => {
  const masks = fc.array(fc.boolean(), { minLength: 42, maxLength: 42 }).filter((mask) => mask.includes(true));
  fc.assert(
    fc.property(masks, (mask) => {
      const mesh = TensorMesh.regular({ origin: [0, 0, 0], cell: 1, shape: [7, 2, 3] }).withActive(mask);
      const places = [...mask.keys()].filter((place) => mask[place]);
      const [visited, starts] = [[], []];
      mesh.forEachCell((cell, ix, iy, iz) => visited.push([cell, ix + 7 * iy + 14 * iz]));
      mesh.forEachRun((cell) => starts.push(places[cell]));
      expect(visited).toEqual([...places.entries()]);
      expect(starts).toEqual(places.filter((place) => place % 7 === 0 || !mask[place - 1]));
      const tops = mask.slice(0, 14).map((_, column) => [2, 1, 0].find((iz) => mask[column + 14 * iz]) + 1);
      expect([...mesh.columnTops()]).toEqual(tops);
    }),
    { seed: 1, numRuns: 200 },
  );
});

it('words a count as English does', () => {
  fc.assert(
    fc.property(fc.maxSafeInteger(), (count) => thousands(count) === count.toLocaleString('en')),
    { seed: 1 },
  );
});

import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readUbcMesh, writeUbcMesh } from '../../src/formats/models/ubc-mesh.ts';
import { readUbcModel, writeUbcModel } from '../../src/formats/models/ubc-model.ts';
import { readStations } from '../../src/formats/tables/stations.ts';
import { TensorMesh } from '../../src/mesh/tensor-mesh.ts';
import { joined, utf8 } from './helpers.ts';

const mesh = (text) => readUbcMesh(utf8(text), 'm.msh');

describe('meshes', () => {
  it('counts 3*10 43*10 as 46 cells', () => {
    const { shape, edges } = mesh('! core\n46 1 1 ! counts\n0 0 0\n3*10 43*10\n5\n5');
    expect([shape[0], edges[0][46]]).toEqual([46, 460]);
  });

  it('has nodes 100, 90, 70 below a top of 100 with widths 10 20, after a round trip too', () => {
    const first = mesh('1 1 2\n0 0 100\n5\n5\n10 20');
    expect([...first.edges[2]]).toEqual([70, 90, 100]);
    expect(new TextDecoder().decode(writeUbcMesh(first))).toBe('1 1 2\n0 0 100\n5\n5\n10 20\n');
  });

  it.each([
    '3 1 1\n0.5 0 0\n1.5\n2 * 2\n5\n5',
    '3,1,1\n0.5,0,0\n1.5, 2*2.0\n5\n5',
    '3 1 1\n0,5 0 0\n1,5 2*2\n5\n5',
    '3 1 1\r\n5.0D-01 0 0\r\n\r\n.15E1 2. 2.\r\n5\r\n5\r\n',
  ])('reads %j', (text) => expect([...mesh(text).edges[0]]).toEqual([0.5, 2, 4, 6]));

  it('keeps UTM edges to well under a millimetre', () => {
    const origin = [513800.123, 9288800.456, -525.789];
    const original = TensorMesh.regular({ origin, cell: 100 / 3, shape: [3, 3000, 2] });
    const copy = readUbcMesh(writeUbcMesh(original), 'm.msh');
    const errors = copy.edges.flatMap((edges, axis) => [...edges].map((e, i) => Math.abs(e - original.edges[axis][i])));
    expect(Math.max(...errors)).toBeLessThan(1e-4);
  });

  it.each([
    ['1000 1000 1000\n0 0 0\n1000*1\n1000*1\n1000*1', /m\.msh, line 1.*beyond the limit/],
    ['2 2 1\n0 0 0\n1000000000000*1', /line 3.*2 east cells/],
    ['3 2 1\n0 0 0\n1 1\n2 2\n3 3', /line 4.*3 east cells/],
    ['1 1 2\n0 0 0\n1\n1\n1', /2 vertical cells/],
    ['1 1 1\n0 0 0\n1\n1\n1\n1', /line 6.*follows the last width/],
    ['1 1 1\n0 0 0\n-1\n1\n1', /line 3.*positive/],
    ['1.5 1 1\n0 0 0\n1\n1\n1', /whole number/],
    ['191\n1 2 3 4', /mesh file/],
  ])('refuses %j', (text, message) => expect(() => mesh(text)).toThrow(message));
});

describe('models', () => {
  it('runs down, then east, then north, in g/cm³', () => {
    const box = readUbcModel(utf8('1\n2\n3\n4\n5\n6\nNaN\n-100.0\n'), 'm.den', [2, 2, 2], 1000);
    expect([...box]).toEqual([2000, 4000, 6000, Number.NaN, 1000, 3000, 5000, Number.NaN]);
  });

  it('refuses a wrong count or a word', () => {
    expect(() => readUbcModel(utf8('1\n2'), 'm.den', [700, 700, 700], 1000)).toThrow(/2 values.*343,000,000/);
    expect(() => readUbcModel(utf8('1\n2'), 'm.den', [1, 1, 1], 1000)).toThrow(/2 values.*needs 1/);
    expect(() => readUbcModel(utf8('1\nInf'), 'm.den', [1, 1, 2], 1000)).toThrow(/line 2.*"Inf"/);
  });

  it('writes any value to nine digits', () => {
    const one = TensorMesh.regular({ origin: [0, 0, 0], cell: 1, shape: [1, 1, 1] });
    const examples = [[0], [1000], [999.9999999], [1e-120], [-1e-96], [999.999999]];
    const property = fc.property(fc.double({ min: -1e200, max: 1e200, noNaN: true }), (value) => {
      const written = Number(joined(writeUbcModel(one, [value], 1000)).toString());
      expect(Math.abs(written - value / 1000)).toBeLessThanOrEqual(5.1e-9 * Math.abs(value / 1000));
    });
    fc.assert(property, { seed: 2, numRuns: 1000, examples });
  });

  it('survives a round trip in several chunks, with a mask', () => {
    const box = TensorMesh.regular({ origin: [0, 0, 0], cell: 1, shape: [53, 47, 31] });
    const active = Array.from(box.cells, (i) => i % 7 !== 3 && i % 1000 < 900);
    const masked = box.withActive(active);
    const chunks = Array.from(writeUbcModel(masked, masked.cells, 1000), (chunk) => chunk.slice());
    expect(chunks.length).toBeGreaterThan(2);
    const copy = readUbcModel(joined(chunks), 'm.den', box.shape, 1000);
    expect(copy.findIndex((value, i) => !(active[i] ? Math.abs(value - i) < 1e-6 : Number.isNaN(value)))).toBe(-1);
  });
});

it('keeps the sign of a reading, positive down, and every digit of a northing', async () => {
  const position = [513800.123, 9288800.456, 1];
  const [stations] = await readStations(new TextEncoder().encode(`1\n${position.join(' ')} 1.401 0.05\n`), 'o.grv');
  expect([stations.format, ...stations.positions, ...stations.readings, ...stations.sd]).toEqual([
    'ubc',
    ...position,
    1.401,
    0.05,
  ]);
});

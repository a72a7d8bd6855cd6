/**
 * Version 1 of the Open Mining Format, which is the one that mining packages read. A header of 60 bytes is followed by
 * zlib-compressed arrays, and then by JSON in which objects refer to each other by UUID.
 */
import { deflate } from '#zlib';
import { bytesOf, joinBytes } from '../../support/bytes.ts';
import { encodeText } from '../text.ts';
import { describeAxes, describeField, type ExportedModel, overBox } from './model.ts';
import { setSurface } from './set-surface.ts';

const MAGIC = Uint8Array.of(0x84, 0x83, 0x82, 0x81);
const VERSION = 'OMF-v0.9.0';
const HEADER_BYTES = 60;

/** The format says only "row-major". PyVista and SimPEG take that to mean z fastest, and ParaView x fastest. */
export type CellOrder = 'z-fastest' | 'x-fastest';

function inOrder(box: Float32Array, [nx, ny, nz]: readonly number[], order: CellOrder): Float64Array {
  if (order === 'x-fastest') return new Float64Array(box);
  return new Float64Array(box.length).map(
    (_, i) => box[Math.floor(i / (ny * nz)) + nx * ((Math.floor(i / nz) % ny) + ny * (i % nz))],
  );
}

/** A block model with every field, and the surface of the set if it has cells. */
export function writeOmf(model: ExportedModel, order: CellOrder): Uint8Array[] {
  const { mesh, set } = model;
  const now = `${new Date().toISOString().slice(0, 19)}Z`;
  const objects: Record<string, object> = {};
  const add = (kind: string, members: object): string => {
    const id = crypto.randomUUID();
    objects[id] = { __class__: kind, date_created: now, date_modified: now, ...members };
    return id;
  };
  const arrays: Uint8Array[] = [];
  let end = HEADER_BYTES;
  const addArray = (kind: string, values: Float64Array | BigInt64Array): string => {
    const packed = deflate(bytesOf(values));
    const array = { start: end, length: packed.length, dtype: values instanceof Float64Array ? '<f8' : '<i8' };
    arrays.push(packed);
    end += packed.length;
    return add(kind, { array });
  };

  const [tensor_u, tensor_v, tensor_w] = [0, 1, 2].map((axis) => [...mesh.axisWidths(axis)]);
  const axes = { axis_u: [1, 0, 0], axis_v: [0, 1, 0], axis_w: [0, 0, 1] };
  const elements = [
    add('VolumeElement', {
      // ParaView refuses a name that is not ASCII, as a unit may be.
      name: model.quantity,
      description: `In ${model.unit}. The order of the cells is ${order}, and those in the air are NaN.`,
      subtype: 'volume',
      color: [160, 160, 160],
      geometry: add('VolumeGridGeometry', { origin: mesh.bounds().min, tensor_u, tensor_v, tensor_w, ...axes }),
      data: model.fields.map((field) =>
        add('ScalarData', {
          name: field.name,
          description: describeField(field),
          location: 'cells',
          array: addArray('ScalarArray', inOrder(overBox(mesh, field.values), mesh.shape, order)),
        }),
      ),
    }),
  ];
  if (set?.members.includes(1)) {
    const { vertices, triangles } = setSurface(mesh, set.members);
    const geometry = add('SurfaceGeometry', {
      origin: [0, 0, 0],
      vertices: addArray('Vector3Array', Float64Array.from(vertices)),
      triangles: addArray('Int3Array', BigInt64Array.from(triangles, BigInt)),
    });
    const look = { subtype: 'surface', color: [200, 70, 50], data: [], textures: [] };
    elements.push(add('SurfaceElement', { name: 'set', description: set.label, geometry, ...look }));
  }
  const project = add('Project', {
    name: model.title,
    description: describeAxes(model.system),
    author: '',
    revision: '',
    units: 'm',
    origin: [0, 0, 0],
    elements,
  });

  const projectBytes = Uint8Array.from(project.match(/\w\w/g) ?? [], (pair) => Number.parseInt(pair, 16));
  const header = joinBytes([MAGIC, encodeText(VERSION.padEnd(32, '\0')), projectBytes, BigUint64Array.of(BigInt(end))]);
  return [header, ...arrays, encodeText(JSON.stringify(objects))];
}

import { type Backend, type Block, type Resource, type Rows, rowsOf, sliceRows } from '../device/backend.ts';
import type { Domain } from '../mesh/domain.ts';
import { physicsOf } from '../physics/registry.ts';
import { InputError } from '../support/errors.ts';
import { mix32 } from '../support/random.ts';
import { hostRowMaker, needMesh } from './host-rows.ts';
import { checkOperator, type Operator, type Part } from './operator.ts';
import { StationRows, sensorName } from './station-rows.ts';

/** Consecutive rows of one part of an operator. */
export interface Batch {
  readonly part: Part;
  /** The first row's place in the part, and in the whole operator. */
  readonly item: number;
  readonly first: number;
  readonly count: number;
}

export interface Filled {
  /** The operator's row is this times the row on the device. It is 0 for a row of zeros. */
  readonly scales: Float64Array;
  /** Equal keys mean equal rows on the device. */
  readonly keys: readonly string[];
}

/** The batch that starts at row `first`: up to `most` rows, ending with its part at the latest. */
export function batchAt(operator: Operator, first: number, most: number): Batch {
  let item = first;
  for (const part of operator.parts) {
    if (item < part.items.length) return { part, item, first, count: Math.min(most, part.items.length - item) };
    item -= part.items.length;
  }
  throw new RangeError(`The operator has no row ${first}.`);
}

export function* batchesOf(
  operator: Operator,
  most: number,
  start = 0,
  end: number = operator.count,
): Generator<Batch> {
  for (let first = start; first < end; ) {
    const batch = batchAt(operator, first, Math.min(most, end - first));
    yield batch;
    first += batch.count;
  }
}

/** Throws if the operator cannot apply to the domain, or follow the `earlier` readings, before any work is done. */
export function checkOperatorOn(domain: Domain, operator: Operator, earlier?: Operator): void {
  const properties = new Set(
    [...(earlier?.parts ?? []), ...checkOperator(operator).parts].flatMap((part) =>
      part.kind === 'stations' ? physicsOf(part.component).property.name : [],
    ),
  );
  if (properties.size > 1) {
    throw new InputError(
      `These readings respond to ${[...properties].join(' and to ')}, but one inversion has one unknown. Invert them separately.`,
    );
  }
  for (const part of checkOperator(operator).parts) {
    if (part.kind === 'stations') needMesh(domain, `A reading of ${physicsOf(part.component).name}`);
    else hostRowMaker(domain, part);
  }
}

/**
 * Writes `row` / scale to `out`. The scale is the power of two that brings the sum of magnitudes near 1, so that
 * any units fit float32 and rows that share a transform do not drown each other. Its sign makes the first
 * weight positive, so that a row and its negative have one key.
 */
function normalise(row: Float64Array, out: Float32Array): number {
  let total = 0;
  for (let i = 0; i < row.length; i++) total += Math.abs(row[i]);
  const scale = Math.sign(row.find((weight) => weight !== 0) ?? 0) * 2 ** Math.round(Math.log2(total));
  // Adding 0 turns −0 into 0, for the key's sake.
  for (let i = 0; i < row.length; i++) out[i] = scale === 0 ? 0 : row[i] / scale + 0;
  return scale;
}

function contentKey(values: Float32Array): string {
  const words = new Int32Array(values.buffer, values.byteOffset, values.length);
  let [low, high] = [1, 2];
  for (let i = 0; i < words.length; i++) {
    low = mix32(low ^ words[i]) | 0;
    high = (Math.imul(high, 0x01000193) + low) | 0;
  }
  return `${low}:${high}`;
}

/** Makes the rows of operators on one domain, on the device. */
export class RowSource implements Resource {
  private readonly backend: Backend;
  private readonly domain: Domain;
  private stations: StationRows | undefined;

  constructor(backend: Backend, domain: Domain) {
    this.backend = backend;
    this.domain = domain;
  }

  async fill(out: Rows, { part, item, count }: Batch): Promise<Filled> {
    if (part.kind === 'stations') {
      const items = part.items.slice(item, item + count);
      this.stations ??= await StationRows.create(this.backend, needMesh(this.domain, 'A station'));
      await this.stations.fill(out, { ...part, items });
      const [name, base] = [sensorName(part), String(part.base)];
      return {
        scales: Float64Array.from(items, (station) => (part.base && String(station) === base ? 0 : 1)),
        keys: items.map((station) => `${name} ${station}${part.base ? `/${base}` : ''}`),
      };
    }
    const makeRow = hostRowMaker(this.domain, { ...part, items: part.items.slice(item, item + count) } as typeof part);
    const values = new Float32Array(this.domain.count);
    const [scales, keys]: [Float64Array, string[]] = [new Float64Array(count), []];
    for (let i = 0; i < count; i++) {
      scales[i] = normalise(await makeRow(i), values);
      keys.push(contentKey(values));
      await this.backend.write(sliceRows(out, i, 1), values);
    }
    return { scales, keys };
  }

  /** The operator times one row, `field`. Its rows are made in `block`, and `report` is told of each batch first. */
  async responses(
    operator: Operator,
    field: Rows,
    block: Block,
    report: (batch: Batch) => void,
  ): Promise<Float64Array> {
    const asked: [number, Float64Array, Promise<Float64Array>][] = [];
    for (const batch of batchesOf(operator, block.rows)) {
      report(batch);
      const rows = rowsOf(block, 0, batch.count);
      asked.push([batch.first, (await this.fill(rows, batch)).scales, this.backend.dot(rows, field)]);
    }
    const responses = new Float64Array(operator.count);
    for (const [first, scales, sums] of asked)
      responses.set(
        (await sums).map((sum, i) => scales[i] * sum),
        first,
      );
    return responses;
  }

  dispose(): void {
    this.stations?.dispose();
    this.stations = undefined;
  }
}

/** A slow, plain backend: float32 storage, float64 arithmetic, and an error for every breach of the contract. */

import {
  type Backend,
  type Block,
  type ConvolutionPlan,
  type ConvolutionShape,
  type Counters,
  convolutionWidths,
  type DeviceLimits,
  layerEntries,
  MAX_BLOCK_ROWS,
  MAX_BOUNDARIES,
  type Rows,
  zeroCounters,
} from '../../src/device/backend.ts';
import { smoothSize } from '../../src/device/fft/factors.ts';
import { KERNEL_NAMES, KERNELS } from '../../src/prior/kernel.ts';
import { DeviceError } from '../../src/support/errors.ts';
import {
  cellScore,
  convolve,
  correlation,
  prismIntegral,
  prismTensor,
  sliverLines,
  sliverTensor,
  whiteNoise,
} from './formulas.ts';

function demand(holds: boolean, what: string): void {
  if (!holds) throw new Error(`The backend's contract is broken: ${what}.`);
}

const ascends = (values: ArrayLike<number>) => Array.from(values).every((value, i) => i === 0 || value > values[i - 1]);
const isCount = (value: number) => Number.isInteger(value) && value >= 1;

function spectrumLength({ nx, ny, layers, form }: ConvolutionShape): number {
  return (Math.floor(nx / 2) + 1) * (Math.floor(ny / 2) + 1) * layerEntries(form, layers);
}

function checkPlan(plan: ConvolutionPlan): void {
  const { nx, ny, layers, lines } = plan;
  const places = plan.places.filter((place) => place !== -1);
  demand(smoothSize(nx) === nx && smoothSize(ny) === ny, 'a size has a prime factor above 7');
  demand(ascends(lines) && lines.every((line) => line < layers * ny), 'lines must ascend within the grid');
  demand(ascends(places) && places.every((at) => at >= 0 && at < lines.length * nx), 'places must ascend in the lines');
  let nextKx = 0;
  for (const { firstKx, kxCount, ny, spectrum } of plan.frequencyBands) {
    demand(firstKx === nextKx && firstKx % 4 === 0, 'the frequencyBands do not follow each other');
    demand(ny <= plan.ny && plan.lines.every((line) => line % plan.ny < ny), 'a period is too long or too short');
    demand(spectrum.length === kxCount * spectrumLength({ ...plan, nx: 1, ny }), 'a spectrum has the wrong size');
    nextKx += kxCount;
  }
  demand(nextKx === Math.floor(plan.nx / 2) + 1, 'the frequencyBands miss some kx');
}

export function createFloat64Backend(overrides: Partial<DeviceLimits> = {}): Backend {
  const limits = {
    maxBufferBytes: 2 ** 31,
    maxBlockRows: MAX_BLOCK_ROWS,
    memoryBytes: Infinity,
    sharesHostMemory: true,
    ...overrides,
  };
  const counters: Counters = zeroCounters();
  const stored = new WeakMap<Block, Float32Array>();
  let open = true;

  function hold(bytes: number) {
    demand(open, 'the backend is disposed');
    if (counters.deviceBytes + bytes > limits.memoryBytes)
      throw new DeviceError('out-of-memory', 'The reference is full.');
    counters.deviceBytes += bytes;
    counters.peakDeviceBytes = Math.max(counters.peakDeviceBytes, counters.deviceBytes);
    let held = true;
    return {
      use: () => demand(held, 'a disposed resource is used'),
      dispose() {
        if (held) counters.deviceBytes -= bytes;
        held = false;
      },
    };
  }

  function view({ block, first, count }: Rows): Float32Array {
    const values = stored.get(block) as Float32Array;
    demand(open, 'the backend is disposed');
    demand(values !== undefined, 'a block is disposed, or belongs to another backend');
    demand(isCount(first + 1) && isCount(count) && first + count <= block.rows, 'rows lie outside their block');
    return values.subarray(first * block.width, (first + count) * block.width);
  }

  /** Counts one operation, and returns the rows of each operand. */
  function operands(width: number, ...all: Rows[]): Float32Array[][] {
    counters.dispatches++;
    return all.map((rows) => {
      demand(rows.block.width === width, `a block has ${rows.block.width} columns, not ${width}`);
      const values = view(rows);
      return Array.from({ length: rows.count }, (_, r) => values.subarray(r * width, (r + 1) * width));
    });
  }

  function outAndInput(width: number, out: Rows, input: Rows): Float32Array[][] {
    demand(out.block !== input.block, 'an operation writes a block that it reads');
    return operands(width, out, input);
  }

  const convolutionBytes = (shape: ConvolutionShape, lineCount: number, width: number) =>
    4 * (spectrumLength(shape) + lineCount * shape.nx + width);

  return {
    info: { kind: 'cpu', name: 'float64 reference', software: false },
    limits,
    counters,
    convolutionBytes,

    async allocate(rows, width) {
      demand(isCount(rows) && rows <= limits.maxBlockRows && isCount(width), `a block of ${rows} × ${width}`);
      const held = hold(4 * rows * width);
      const block = {
        rows,
        width,
        dispose() {
          held.dispose();
          stored.delete(block);
        },
      };
      stored.set(block, new Float32Array(rows * width));
      return block;
    },

    async write(out, values) {
      demand(values.length === view(out).length, 'write has the wrong size');
      view(out).set(values);
      counters.bytesUploaded += values.byteLength;
    },

    async read(rows, into) {
      demand(into.length === view(rows).length, 'read has the wrong size');
      into.set(view(rows));
      counters.bytesReadBack += into.byteLength;
    },

    async finish() {
      demand(open, 'the backend is disposed');
    },

    async dot(a, b) {
      const [left, right] = operands(a.block.width, a, b);
      counters.bytesReadBack += 8 * a.count * b.count;
      return Float64Array.from({ length: a.count * b.count }, (_, at) => {
        const [x, y] = [left[Math.floor(at / b.count)], right[at % b.count]];
        let total = 0;
        for (let c = 0; c < x.length; c++) total += x[c] * y[c];
        return total;
      });
    },

    async combine(out, coefficients, input, mode) {
      demand(coefficients.length === out.count * input.count, 'the coefficients have the wrong size');
      const [results, sources] = outAndInput(out.block.width, out, input);
      for (const [r, result] of results.entries()) {
        const total = mode === 'add' ? Float64Array.from(result) : new Float64Array(result.length);
        for (const [k, source] of sources.entries()) {
          const factor = coefficients[r * input.count + k];
          for (let c = 0; c < total.length; c++) total[c] += factor * source[c];
        }
        result.set(total);
      }
    },

    async addSquares(out, input, weight) {
      const [[result], sources] = outAndInput(out.block.width, out, input);
      for (let c = 0; c < result.length; c++) result[c] += weight * sources.reduce((sum, row) => sum + row[c] ** 2, 0);
    },

    async score(rows, request) {
      demand(request.field.count === 3 && request.variances.length === rows.count, 'score has the wrong sizes');
      demand(request.boundaries.length <= MAX_BOUNDARIES, 'there are too many boundaries');
      demand(ascends(request.boundaries) && request.boundaries.every(Number.isFinite), 'boundaries must ascend');
      const [candidates, [mean, variance, volume]] = operands(rows.block.width, rows, request.field);
      return request.variances.map((s, r) =>
        candidates[r].reduce((sum, u, c) => sum + volume[c] * cellScore(request, mean[c], variance[c], (u * u) / s), 0),
      );
    },

    async addSparse(out, { rows, columns, values }) {
      const [targets] = operands(out.block.width, out);
      demand(
        new Set(Array.from(rows, (row, i) => `${row} ${columns[i]}`)).size === rows.length,
        'an entry is repeated',
      );
      for (const [i, value] of values.entries()) targets[rows[i]][columns[i]] += value;
    },
    async scaleColumns(out, factors, input, mode) {
      const [results, rows] = outAndInput(out.block.width, out, input);
      const scales = view(factors);
      for (const [r, row] of rows.entries())
        results[r].set(row.map((value, c) => value * scales[c] + (mode === 'add' ? results[r][c] : 0)));
    },
    async createSparse({ rows, columns, run }) {
      const entries = [];
      const multiply = (isTransposed) => async (out, input, mode) => {
        const [[results], [vectors]] = [
          operands(isTransposed ? columns : rows, out),
          operands(isTransposed ? rows : columns, input),
        ];
        for (const [r, vector] of vectors.entries()) {
          const sums = Float64Array.from(results[r], (value) => (mode === 'add' ? value : 0));
          for (const [i, j, value] of entries) sums[isTransposed ? j : i] += value * vector[isTransposed ? i : j];
          results[r].set(sums);
        }
      };
      return {
        async add({ firstRow, ends, starts, values }) {
          for (const [at, value] of values.entries()) {
            const entry = Math.floor(at / run);
            const [row, column] = [firstRow + ends.findIndex((end) => end > entry), starts[entry] + (at % run)];
            demand(row < rows && (column < columns || value === 0), 'an entry lies outside its matrix');
            if (value !== 0) entries.push([row, column, value]);
          }
        },
        multiply: multiply(false),
        multiplyTransposed: multiply(true),
        dispose: () => {},
      };
    },
    async createPrisms(geometry) {
      const [[nx, ny], widths] = [geometry.shape, geometry.widths.slice()];
      const lowerEdges = [...geometry.cells].flatMap((c) => [
        c % nx,
        nx + 1 + (Math.floor(c / nx) % ny),
        nx + ny + 2 + Math.floor(c / (nx * ny)),
      ]);
      demand(
        lowerEdges.every((edge) => widths[edge] > 0),
        'a cell starts at the last edge of an axis',
      );
      const slivers = structuredClone(geometry.slivers);
      const lifts = new Map(Array.from(slivers?.cells ?? [], (c, i) => [c, slivers.lifts.subarray(4 * i, 4 * i + 4)]));
      const { use, dispose } = hold(geometry.cells.byteLength + widths.byteLength);
      const fill = async (out, offsets, field) => {
        use();
        demand(offsets.length === out.count * widths.length, 'the offsets have the wrong size');
        for (const [r, row] of operands(lowerEdges.length / 3, out)[0].entries()) {
          const station = offsets.subarray(r * widths.length);
          for (let c = 0; c < row.length; c++) {
            const edges = [lowerEdges[3 * c], lowerEdges[3 * c + 1], lowerEdges[3 * c + 2]];
            const [lower, upper] = [0, 1].map((next) => edges.map((edge) => station[edge + next]));
            row[c] = field(
              lower,
              upper,
              edges.map((edge) => widths[edge]),
              lifts.get(c),
            );
          }
        }
      };
      return {
        dispose,
        fill: (out, offsets, scale) =>
          fill(
            out,
            offsets,
            (lower, upper, size, lift) =>
              scale * (prismIntegral(lower, upper, size) + sliverLines(lower, upper[2], size, lift)),
          ),
        fillSecondDerivatives: (out, offsets, weights) =>
          fill(out, offsets, (lower, upper, size, lift) =>
            [prismTensor(lower, upper, size), sliverTensor(lower, upper[2], size, lift)]
              .flat()
              .reduce((sum, entry, k) => sum + weights[k % 6] * entry, 0),
          ),
      };
    },

    async createDenseProduct(plan) {
      const { step } = plan;
      // The reference keeps its own formulas, so that a wrong entry in the engine's table shows.
      const kernel = KERNEL_NAMES.find((name) => KERNELS[name].form.rate === plan.form.rate);
      const [lattice, targets, sources] = [plan.lattice.slice(), plan.targets.slice(), plan.sources.slice()];
      for (const columns of [targets, sources]) {
        demand(ascends(columns) && columns.every((c) => 3 * c < lattice.length), 'columns must ascend in the lattice');
      }
      const { use, dispose } = hold(lattice.byteLength);
      const apart = (t: number, s: number, axis: number) =>
        (lattice[3 * t + axis] - lattice[3 * s + axis]) * step[axis];
      return {
        dispose,
        async addTo(out, input) {
          use();
          demand(out.count === input.count, 'the row counts differ');
          const [results, rows] = outAndInput(lattice.length / 3, out, input);
          const weights = new Float64Array(sources.length);
          for (const t of targets) {
            for (let i = 0; i < sources.length; i++) {
              const s = sources[i];
              weights[i] = correlation(
                kernel,
                Math.sqrt(apart(t, s, 0) ** 2 + apart(t, s, 1) ** 2 + apart(t, s, 2) ** 2),
              );
            }
            for (const [r, row] of rows.entries()) {
              let total = 0;
              for (let i = 0; i < sources.length; i++) total += weights[i] * row[sources[i]];
              results[r][t] += total;
            }
          }
        },
      };
    },

    async createWaves(lattice) {
      const coarse = lattice.map((position) => position >> 10);
      const { use, dispose } = hold(lattice.byteLength);
      return {
        dispose,
        async fill(out, waves, amplitude) {
          use();
          const words = waves.length / out.count;
          demand(words % 4 === 0, 'the rows have unequal numbers of waves');
          for (const [r, row] of operands(coarse.length / 3, out)[0].entries()) {
            for (let c = 0; c < row.length; c++) {
              let total = 0;
              for (let at = r * words; at < (r + 1) * words; at += 4) {
                let phase = waves[at + 3];
                for (let axis = 0; axis < 3; axis++) phase += Math.imul(waves[at + axis], coarse[3 * c + axis]);
                total += Math.cos((2 * Math.PI * phase) / 2 ** 32);
              }
              row[c] = amplitude * total;
            }
          }
        },
      };
    },

    async createConvolution(given) {
      checkPlan(given);
      const plan = structuredClone(given);
      const { places } = plan;
      const [inputWidth, outputWidth] = convolutionWidths(plan);
      const size = plan.lines.length * plan.nx;
      const { use, dispose } = hold(convolutionBytes(plan, plan.lines.length, places.length));
      const convolveInto = (row: Float32Array, values: Float64Array) => {
        const result = convolve(plan, values);
        for (const [c, place] of places.subarray(0, outputWidth).entries()) row[c] = place < 0 ? 0 : result[place];
      };
      return {
        dispose,
        async apply(out, input) {
          use();
          demand(out.count === input.count, 'the row counts differ');
          const [results, rows] =
            inputWidth === outputWidth
              ? outAndInput(inputWidth, out, input)
              : [...operands(outputWidth, out), ...operands(inputWidth, input)];
          for (const [r, row] of rows.entries()) {
            const values = new Float64Array(size);
            for (const [c, place] of places.subarray(0, inputWidth).entries()) if (place >= 0) values[place] = row[c];
            convolveInto(results[r], values);
          }
        },
        async applyToNoise(out, keys) {
          use();
          demand(keys.length === 2 * out.count, 'the keys have the wrong size');
          for (const [r, row] of operands(outputWidth, out)[0].entries()) {
            const noise = Float64Array.from({ length: size }, (_, i) => whiteNoise(i, keys[2 * r], keys[2 * r + 1]));
            convolveInto(row, noise);
          }
        },
      };
    },

    dispose() {
      open = false;
    },
  };
}

import type { Visit } from '../../design/campaign.ts';
import { bytesOf } from '../../support/bytes.ts';
import { crc32 } from '../../support/crc32.ts';
import type { Problem } from '../input/problem.ts';
import type { PriorChoice } from './choose-prior.ts';
import type { ResultOutput } from './output.ts';
import type { Knowledge } from './record.ts';

/** The costly parts of a design. Each is plain JSON, which keeps every digit. */
interface Parts {
  prior: PriorChoice;
  map: number[];
  limit: Knowledge;
  visits: readonly Visit[];
}

/** What an interrupted design of the same problem has already done. */
export class DesignProgress {
  private readonly inputs: string;

  constructor(
    private readonly store: ResultOutput['progress'],
    { mesh, stations, boreholes, prior, excursion, design }: Problem,
  ) {
    const { positions, readings, noise, base, trend } = stations ?? {};
    const data = [positions, readings, noise, base, trend, boreholes?.cells, boreholes?.densities, boreholes?.noise];
    this.inputs = JSON.stringify([mesh.edges, mesh.cells, data, prior, excursion, design], (_, value) =>
      ArrayBuffer.isView(value) ? `${value.byteLength}:${crc32(bytesOf(value))}` : value,
    );
  }

  async read<K extends keyof Parts>(part: K): Promise<Parts[K] | undefined> {
    const bytes = await this.store.read(`design-${part}.json`);
    try {
      const { inputs, value } = JSON.parse(new TextDecoder().decode(bytes));
      return inputs === this.inputs ? value : undefined;
    } catch {
      // Absent or damaged: either way the part is made again.
      return undefined;
    }
  }

  write<K extends keyof Parts>(part: K, value: Parts[K]): Promise<void> {
    const text = JSON.stringify({ inputs: this.inputs, value });
    return this.store.write(`design-${part}.json`, new TextEncoder().encode(text));
  }

  async once<K extends keyof Parts>(part: K, make: () => Promise<Parts[K]>): Promise<Parts[K]> {
    const earlier = await this.read(part);
    if (earlier) return earlier;
    const value = await make();
    await this.write(part, value);
    return value;
  }
}

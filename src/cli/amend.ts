/** The commands that add to a stored result. */

import { loadStations } from '../project/input/stations.ts';
import { unknownNoise } from '../project/run/inversion.ts';
import { runUpdate } from '../project/run/invert.ts';
import { sampleJob, updateJob } from '../project/run/job.ts';
import type { ResultSource } from '../project/run/output.ts';
import { describeStored } from '../project/run/record.ts';
import { runSample, type SampleRequest } from '../project/run/sample.ts';
import { type Context, compute, type Prepared } from './compute.ts';
import type { Host } from './host.ts';
import { type ComputeOptions, TABLE_KEYS, type TableOptions } from './options.ts';

export function update(
  dir: string,
  path: string,
  options: ComputeOptions & TableOptions & { noise?: number },
  host: Host,
): Promise<void> {
  const prepare = async ({ session: { run, terminal }, inputs }: Context, earlier: ResultSource): Promise<Prepared> => {
    const stored = await describeStored(earlier.state);
    const { mesh, record } = stored;
    const settings = { ...record.settings, noise: options.noise ?? record.settings.noise };
    const table = Object.fromEntries(TABLE_KEYS.map((key) => [key, options[key]]));
    const stations = await loadStations(await inputs.read(path), path, settings, { ...run, mesh, table });
    if (stations.noise === 'fit' && record.noise === undefined) throw unknownNoise(path);
    if (stations.noise === 'fit')
      terminal.note(`The new readings take the result's noise, ${Number(record.noise?.toPrecision(4))} mGal.`);
    else if (stations.columns.sd && options.noise) run.onWarning(`${path} has its own sd, so --noise is not used.`);
    return {
      job: updateJob(stored, stations.count),
      execute: async (device, output) => (await runUpdate(device, stations, output, run)).summary,
    };
  };
  return compute({ amend: dir, prepare }, options, host);
}

export function sample(dir: string, options: ComputeOptions & SampleRequest, host: Host): Promise<void> {
  const prepare = async ({ session: { run, terminal } }: Context, earlier: ResultSource): Promise<Prepared> => {
    const stored = await describeStored(earlier.state);
    if (!stored.record.excursion) terminal.note('The project had no [excursion] section, so there are no volumes.');
    return {
      job: sampleJob(stored, options.count),
      execute: async (device, output) => (await runSample(device, options, output, run)).summary,
    };
  };
  return compute({ amend: dir, prepare }, options, host);
}

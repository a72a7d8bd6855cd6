/** The result on the screen, its samples and its download. */
import { batch, computed, signal } from '@preact/signals';
import type { Interval } from '../../project/input/problem.ts';
import { counted, significant } from '../../report/format.ts';
import { formatBytes, MiB } from '../../support/bytes.ts';
import { InputError } from '../../support/errors.ts';
import {
  type Draw,
  type Folder,
  type Inputs,
  type Opened,
  type Reading,
  type Study,
  withExcursion,
} from '../engine/protocol.ts';
import { save } from '../save.ts';
import { fieldName, fields, firstFields, intervals, sampleIndex, samples, showFields, showPlace } from './view.ts';
import { ask, device, runTask } from './work.ts';

/** The page holds every sample that it shows. */
const SAMPLE_BYTES = 512 * MiB;
const STORED_SHOWN = 50;

export const tab = signal<'Setup' | 'Result' | 'Design'>('Setup');
export const result = signal<Opened & { readonly inputs?: Inputs }>();
export const readings = signal<readonly Reading[]>([]);
/** Whether the user has moved the threshold, which then outlives the result. */
export const thresholdIsSet = signal(false);
/** How the samples on the screen were drawn, unless they came with the result. */
const drawn = signal<Draw>();
const saved = signal(readings.value);
export const studyId = signal(0);

export const hasUnsavedReadings = computed(() =>
  readings.value.some((reading) => reading.source === 'typed' && !saved.value.includes(reading)),
);

export function currentStudy(): Study {
  const { folder, inputs } = result.value as Opened & { inputs?: Inputs };
  return { id: studyId.value, folder, inputs, readings: readings.value, intervals: intervals.value };
}

export function mayLoseReadings(): boolean {
  return !hasUnsavedReadings.value || confirm('The readings that you typed have not been downloaded. Discard them?');
}

export function dropSamples(): void {
  [samples.value, drawn.value] = [[], undefined];
  if (fieldName.value === 'sample') fieldName.value = 'mean';
}

export function dropReadings(): void {
  batch(() => {
    studyId.value++;
    [readings.value, fields.value] = [[], firstFields.value];
    dropSamples();
  });
}

export function closeResult(): void {
  batch(() => {
    dropReadings();
    [result.value, tab.value] = [undefined, 'Setup'];
  });
}

export function setThreshold(next: readonly Interval[]): void {
  [intervals.value, thresholdIsSet.value] = [next, true];
}

function show(opened: Opened, inputs?: Inputs): void {
  batch(() => {
    dropReadings();
    showPlace(opened.geometry);
    showFields(opened.fields, opened.excursion);
    [result.value, tab.value] = [{ ...opened, inputs }, 'Result'];
  });
}

export function invert(inputs: Inputs): Promise<void> {
  return runTask('Inverting', async () => {
    if (!mayLoseReadings()) return '';

    const project = thresholdIsSet.value ? withExcursion(inputs.project, intervals.value) : inputs.project;
    const opened = await ask((engine) => engine.invert({ ...inputs, project }));
    const { cells, observations, seconds } = opened.summary;
    show(opened, inputs);
    device.value = opened.summary.device;
    return `Inverted ${counted(observations, 'observation')} on ${counted(cells, 'cell')} in ${significant(seconds, 2)} s.`;
  });
}

/** Resolves to whether the user let it replace what was there. */
export async function openFolder(folder: Folder): Promise<boolean> {
  const opened = await ask((engine) => engine.open(folder));
  if (!mayLoseReadings()) return false;
  thresholdIsSet.value = false;
  show(opened);
  return true;
}

function showSamples(values: readonly Float32Array[], draw?: Draw): void {
  batch(() => {
    [samples.value, drawn.value, sampleIndex.value, fieldName.value] = [values, draw, 0, 'sample'];
  });
}

export function drawSamples(draw: Draw): Promise<void> {
  return runTask('Sampling', async () => {
    const most = Math.max(1, Math.floor(SAMPLE_BYTES / (4 * (result.value as Opened).summary.cells)));
    if (draw.count > most) {
      throw new InputError(
        `The page can hold ${counted(most, 'sample')} of this mesh. Draw fewer, or use lapilli sample.`,
      );
    }
    showSamples(await ask((engine) => engine.sample(currentStudy(), draw)), draw);
    return `Drew ${counted(draw.count, 'sample')} of the posterior.`;
  });
}

/** Those that came with the result, if they still apply, else new ones. */
export function findSamples(draw: Draw): Promise<void> {
  const { folder, summary } = result.value as Opened;
  const stored = summary.samples;
  if (stored?.kind !== 'posterior' || !folder.has('samples.npy') || readings.value.length > 0) return drawSamples(draw);
  return runTask('Reading samples', async () => {
    const count = Math.min(stored.count, STORED_SHOWN);
    showSamples(await ask((engine) => engine.storedSamples(folder, stored.count, count, summary.cells)));
    return `Showing ${count} of the result’s ${counted(stored.count, 'sample')}.`;
  });
}

export function download(): Promise<void> {
  return runTask('Writing the result', async () => {
    const { excursion, summary } = result.value as Opened;
    const study = currentStudy();
    const changed = study.readings.length > 0 || `${study.intervals}` !== `${excursion}`;
    const { kind, count, seed } = summary.samples ?? {};
    // The result's own samples are drawn again, since their volumes depend on the threshold.
    const redraw =
      changed && count && study.readings.length === 0 ? { count, seed: seed ?? 0, prior: kind === 'prior' } : undefined;
    const archive = await ask((engine) => engine.download(study, changed, drawn.value ?? redraw));
    save('lapilli-result.zip', archive);
    saved.value = study.readings;
    return `Saved lapilli-result.zip (${formatBytes(archive.size)}).`;
  });
}

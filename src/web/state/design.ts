/** Choosing sites and taking readings. */
import { batch, computed, effect, signal } from '@preact/signals';
import type { Site } from '../../design/survey.ts';
import { counted } from '../../report/format.ts';
import { InputError } from '../../support/errors.ts';
import type { CriterionMap, DesignChoices, Fields } from '../engine/protocol.ts';
import { currentStudy, dropSamples, readings, result, studyId } from './result.ts';
import { fields, firstFields, intervals, place } from './view.ts';
import { ask, isCancelled, runTask } from './work.ts';

/** A played step stays on the screen at least this long. */
const STEP_MS = 160;
/** A map that took no longer is redrawn after each reading. */
const QUICK_MAP_MS = 2500;

export const choices = signal<Partial<DesignChoices>>({});
export const nextSite = signal<Site>();
export const criterionMap = signal<CriterionMap>();
export const playing = signal(false);
/** The root of the variance's mean over the volume, in kg/m³: at the start, and after each reading. */
export const spreads = signal<readonly number[]>([]);

/** x, y and z of the sites read here, or else of those that the result came with. */
export const walk = computed(() =>
  readings.value.length > 0 ? readings.value.flatMap(({ position }) => position) : (result.value?.plan ?? []),
);

let mapMs = Infinity;

function spreadOf({ std }: Fields): number {
  const volumes = place.peek()?.volumes ?? [];
  let [sum, total] = [0, 0];
  for (let i = 0; i < std.length; i++) {
    sum += std[i] ** 2 * volumes[i];
    total += volumes[i];
  }
  return Math.sqrt(sum / total);
}

effect(() => {
  const { criterion = 'wivr', noise, radius, minElevation } = result.value?.inputs?.project.design ?? {};
  const usual = result.value?.noise;
  choices.value = { criterion, radius, minElevation, noise: noise ?? (usual && Number(usual.toPrecision(3))) };
});

effect(() => {
  studyId.value;
  spreads.value = firstFields.value ? [spreadOf(firstFields.value)] : [];
});

/** What a suggestion and a map were made for. */
const aim = computed(() => JSON.stringify([studyId.value, choices.value, intervals.value]));

/** What decides the list of sites. While it holds, the marked site stays, since someone may be measuring there. */
const siteList = computed(() => `${[studyId.value, choices.value.radius, choices.value.minElevation]}`);

siteList.subscribe(() => {
  nextSite.value = undefined;
});

aim.subscribe(() => {
  criterionMap.value = undefined;
  nextSite.value &&= { ...nextSite.value, criterion: NaN };
});

function checkedChoices(): DesignChoices {
  const { criterion = 'wivr', noise } = choices.value;
  if (noise === undefined) throw new InputError('The noise of a new reading is missing. Give it in mGal.');
  return { ...choices.value, criterion, noise };
}

/** The user may change the aim while the worker is busy, and its answer is then of no use. */
async function whileAimed<T>(answer: Promise<T>): Promise<T | undefined> {
  const before = aim.value;
  const value = await answer;
  return aim.value === before ? value : undefined;
}

async function refreshMap(): Promise<void> {
  const started = performance.now();
  criterionMap.value = await whileAimed(ask((engine) => engine.map(currentStudy(), checkedChoices())));
  mapMs = performance.now() - started;
}

async function findSite(near?: readonly number[]): Promise<void> {
  nextSite.value = await whileAimed(ask((engine) => engine.findSite(currentStudy(), checkedChoices(), near)));
}

async function take(site: Site, value?: number): Promise<void> {
  const [study, settings] = [currentStudy(), checkedChoices()];
  const taken = await ask((engine) => engine.take(study, settings, site, value));
  if (study.id !== studyId.value) return;
  batch(() => {
    readings.value = [...readings.value, taken.reading];
    spreads.value = [...spreads.value, spreadOf(taken.fields)];
    [fields.value, nextSite.value] = [taken.fields, undefined];
    dropSamples();
  });
}

const taken = (): string => `${counted(readings.value.length, 'new reading')} so far.`;

export function mapCriterion(): Promise<void> {
  return runTask('Mapping the criterion', async () => {
    await refreshMap();
    return `Scored ${counted(criterionMap.value?.scores.length ?? 0, 'site')}.`;
  });
}

export function chooseSite(near?: readonly number[]): Promise<void> {
  return runTask('Choosing a site', async () => {
    await findSite(near);
    return 'Type the reading at the marked site, or simulate it.';
  });
}

/** Without a site it is at the best one, and without a value it is simulated. */
export function takeReading(site?: Site, value?: number): Promise<void> {
  return runTask('Adding the reading', async () => {
    if (!site) await findSite();
    const chosen = site ?? nextSite.value;
    if (chosen) await take(chosen, value);
    if (criterionMap.value && mapMs < QUICK_MAP_MS) await refreshMap();
    return taken();
  });
}

export function pause(): void {
  playing.value = false;
}

/** Takes simulated readings at the best sites. */
export function play(steps: number): Promise<void> {
  return runTask('Walking', async () => {
    playing.value = true;
    try {
      for (let step = 0; step < steps && playing.value && !isCancelled(); step++) {
        const shown = new Promise((resolve) => setTimeout(resolve, STEP_MS));
        if (!nextSite.value) await findSite();
        await shown;
        if (nextSite.value && !isCancelled()) await take(nextSite.value);
      }
    } finally {
      playing.value = false;
    }
    if (criterionMap.value && mapMs < QUICK_MAP_MS && !isCancelled()) await refreshMap();
    return taken();
  });
}

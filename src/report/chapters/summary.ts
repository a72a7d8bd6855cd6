import { volumesOf } from '../../mesh/domain.ts';
import type { ReportData, ReportSummary, Values } from '../data.ts';
import { priorCaveat, type SetEvidence, type Subject, samplingRemark, setEvidence } from '../evidence.ts';
import {
  counted,
  describeIntervals,
  fixed,
  KERNEL_LABELS,
  lengths,
  MISSING,
  percent,
  significant,
  volume,
} from '../format.ts';
import type { Chapter, Table } from '../page.ts';
import { rangeOf } from '../plot/colour.ts';
import { element, type Markup } from '../plot/markup.ts';
import { geologyFacts } from '../prior-facts.ts';
import { describeRegionalField, misfitFacts, type ReadingSeries } from '../series.ts';

/** `meaning` explains a term that the reader meets here first. */
type Fact = readonly [label: string, value: string | undefined | false, meaning?: string];

const TRENDS = { none: undefined, offset: 'An unknown offset', plane: 'An unknown plane' };

function priorFacts({ summary = {}, prior }: ReportData, { property }: Subject): Fact[] {
  const { kernel, lengthScale, std, mean } = { ...summary.prior, ...prior };
  const origin = (key: 'lengthScale' | 'std' | 'mean'): string => (summary.fitted?.includes(key) ? ' (fitted)' : '');
  const amount = (value: number | Values): string =>
    typeof value === 'number'
      ? `${significant(value)} ${property.unit}`
      : `${rangeOf(value)
          .map((end) => significant(end))
          .join(' to ')} ${property.unit}, by cell`;
  return [
    [
      'Prior mean',
      mean !== undefined && amount(mean) + origin('mean'),
      'The prior is what was assumed of the rock before the data. The posterior is what is known after them.',
    ],
    [
      'Prior standard deviation',
      std !== undefined && amount(std) + origin('std'),
      `How far a cell was expected to stray from that mean${summary.prior?.add ? ', with all structures summed' : ''}.`,
    ],
    ['Kernel', kernel && KERNEL_LABELS[kernel], 'How the prior’s correlation of two cells falls with their distance.'],
    [
      'Length scale',
      lengthScale !== undefined && `${lengths(lengthScale)} m${origin('lengthScale')}`,
      'The distance over which it falls. “Fitted” marks a value that was chosen to make the data likeliest.',
    ],
    ...geologyFacts(summary.prior, property.unit),
  ];
}

function readingFacts(series: ReadingSeries, { noise, rmse, trend = 'none' }: ReportSummary = {}): Fact[] {
  const found = misfitFacts(series, { noise, rmse });
  return [
    [
      'Noise',
      found.noise && found.noise + (series.isNoiseFitted ? ' (fitted)' : ''),
      'The standard deviation of a reading’s error.',
    ],
    ['RMS residual', found.rms, 'The root mean square of observed less predicted readings.'],
    [
      'Leave-one-out RMS',
      found.leaveOneOut,
      'The same, when each reading is predicted from all the others. It is the fairer test.',
    ],
    [
      'Regional field',
      series.trend ? describeRegionalField(series.trend, series.quantity) : TRENDS[trend],
      'A smooth background in the readings, which is fitted with the model and not put into the rock.',
    ],
  ];
}

/** The facts of several surveys or components, side by side. Their regional fields are given with their maps. */
function readingsTable(all: readonly ReadingSeries[]): Table {
  const facts = all.map((series) => readingFacts(series).slice(0, -1));
  const columns = [...facts[0].keys()].filter((column) => facts.some((row) => row[column][1]));
  return {
    title: 'Readings',
    caption: columns.map((column) => `${facts[0][column][0]}: ${facts[0][column][2]}`).join(' '),
    header: ['Component and survey', 'Stations', ...columns.map((column) => facts[0][column][0])],
    rows: all.map(({ title, rows }, i) => [
      title,
      fixed(rows.length, 0),
      ...columns.map((column) => facts[i][column][1] || MISSING),
    ]),
  };
}

function setFacts({ excursion, summary }: ReportData, { property }: Subject, evidence?: SetEvidence): Fact[] {
  if (!excursion) return [];
  const { intervals, conservative, expectedVolume } = excursion;
  const amount = (cubicMetres: number): string => volume(cubicMetres) + (summary?.solver?.stdError ? ' (sampled)' : '');
  return [
    [
      'Excursion set',
      `${property.label} ${describeIntervals(intervals, property.unit)}`,
      'The rock that is looked for. Each cell has a probability of being in it.',
    ],
    [
      'Likely volume',
      evidence && amount(evidence.likelyVolume),
      'The cells that are more likely than not to be in the set.',
    ],
    [
      'Conservative volume',
      conservative && amount(conservative.volume),
      conservative &&
        `Cells that are all in the set at once, with a probability of at least ${percent(conservative.probability)}. ` +
          (conservative.method === 'samples'
            ? 'It is estimated from samples.'
            : 'Sampling the posterior may show it to be larger.'),
    ],
    [
      'Expected volume',
      expectedVolume !== undefined && amount(expectedVolume),
      'The sum of each cell’s volume times its probability. Much rock with a small probability makes it large.',
    ],
  ];
}

function surveyFacts({ summary = {}, mesh, stations, design }: ReportData): Fact[] {
  const { files = {}, crs, field } = summary;
  const observations = summary.observations ?? stations?.observed?.length;
  return [
    ...Object.entries(files),
    ['Coordinates', (mesh || stations) && `${crs ?? 'System not stated'}, in metres`],
    [
      'Inducing field',
      field &&
        `${fixed(field.strength, 0)} nT, inclination ${fixed(field.inclination, 1)}°, declination ${fixed(field.declination, 1)}°`,
      'The Earth’s field, which magnetises the rock. Inclination is positive down.',
    ],
    [
      'Mesh',
      mesh && `${counted(mesh.count, 'active cell')} of ${mesh.shape.join(' × ')}`,
      'Active cells are those below the ground.',
    ],
    ['Observations', observations !== undefined && fixed(observations, 0)],
    ['Survey plan', design && counted(design.sites.length / 3, 'site')],
  ];
}

function runFacts({ nll, solver, device, seconds }: ReportSummary): Fact[] {
  return [
    [
      'Negative log likelihood',
      Number.isFinite(nll) && fixed(nll, 2),
      'How improbable the data are under the prior. For the same data, lower is better.',
    ],
    ['Solver', solver?.kind, samplingRemark(solver)],
    ['Device', device && `${device.name} (${device.kind})`],
    ['Time', seconds !== undefined && `${significant(seconds, 2)} s`],
  ];
}

/** The opening sentences say what the data support, and then what only the prior suggests. */
function findings({ excursion, mean }: ReportData, { property }: Subject, evidence?: SetEvidence): (Markup | false)[] {
  const rock = excursion && `a ${property.name} ${describeIntervals(excursion.intervals, property.unit)}`;
  const likely = evidence?.likelyVolume ? `${volume(evidence.likelyVolume)} of rock` : 'No cell';
  const [low, high] = rangeOf(mean ?? []).map((end) => significant(end, 3));
  const lead = evidence
    ? `${likely} is more likely than not to have ${rock}.`
    : mean && `The best estimate of the ${property.name} runs from ${low} to ${high} ${property.unit}.`;
  const remarks = [evidence && priorCaveat(evidence), property.remark].filter(Boolean).join(' ');
  return lead ? [element('p', { class: 'lead' }, lead), element('p', {}, remarks)] : [];
}

export function aside(title: string, lines: readonly string[] = []): Markup | false {
  const items = lines.map((line) => element('li', {}, line));
  return (
    lines.length > 0 &&
    element('aside', { class: title.toLowerCase() }, element('b', {}, title), element('ul', {}, items))
  );
}

export function summaryChapter(data: ReportData, subject: Subject, series: readonly ReadingSeries[]): Chapter {
  const { mesh, excursion, summary = {} } = data;
  const evidence =
    mesh && excursion?.probability && setEvidence(excursion.probability, volumesOf(mesh), subject.varianceReduction);
  const facts = [
    ...setFacts(data, subject, evidence),
    ...surveyFacts(data),
    ...priorFacts(data, subject),
    ...(series.length === 1 ? readingFacts(series[0], summary) : []),
    ...runFacts(summary),
  ];
  const rows = facts
    .filter(([, value]) => value)
    .map(([label, value, meaning]) =>
      element('div', {}, element('dt', {}, label), element('dd', {}, value), meaning && element('dd', {}, meaning)),
    );
  return {
    title: 'Summary',
    parts: [
      aside('Warnings', summary.warnings),
      ...findings(data, subject, evidence),
      rows.length > 0 && element('dl', {}, rows),
      series.length > 1 && readingsTable(series),
      aside(
        'Notes',
        summary.notes?.filter((note) => !(data.mean && note === subject.property.remark)),
      ),
    ],
  };
}

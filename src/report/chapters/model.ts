import type { ReportData, ReportExcursion, Values } from '../data.ts';
import { fadeOf, propertyScale, type Subject, samplingRemark, UNRESOLVED } from '../evidence.ts';
import { describeIntervals, fixed, percent } from '../format.ts';
import type { ModelView, Overlays } from '../maps/model-view.ts';
import type { Chapter } from '../page.ts';
import type { Figure } from '../plot/drawing.ts';
import type { ColourKey } from '../plot/legend.ts';

function likelySet(probability?: Values): Overlays['outline'] {
  return probability && { members: probability, label: 'More likely than not in the set' };
}

function meanFigure(mean: Values, { excursion, prior }: ReportData, subject: Subject, view: ModelView): Figure {
  const { property, varianceReduction } = subject;
  const scale = propertyScale(view.range(mean), subject);
  const background = `the prior’s mean${typeof prior?.mean === 'object' ? ', averaged over the cells' : ''}`;
  const sentences = [
    `The best estimate of the ${property.name}, in layers and along the sections A–A′ and B–B′.`,
    scale.map === 'diverging' && `White is ${property.isContrast ? 'no contrast' : background}.`,
    varianceReduction
      ? `Colours fade to grey where the rock is unresolved: the data have removed less than ${percent(UNRESOLVED)} of the prior’s variance there.`
      : 'The standard deviation was not computed, so nothing shows where the data stop resolving the rock.',
    view.cropped && 'Padding cells at the sides are not shown.',
  ];
  const overlays = { outline: likelySet(excursion?.probability), fade: varianceReduction?.map(fadeOf) };
  return {
    name: 'mean',
    title: 'Posterior mean',
    caption: sentences.filter(Boolean).join(' '),
    drawing: view.overview(mean, { scale, ...property }, overlays),
  };
}

function stdFigure(std: Values, { summary }: ReportData, { property }: Subject, view: ModelView): Figure {
  const key: ColourKey = {
    scale: { map: 'viridis', range: view.range(std) },
    label: 'Standard deviation',
    unit: property.unit,
  };
  return {
    name: 'std',
    title: 'Posterior standard deviation',
    caption: `The uncertainty of each cell’s ${property.name}. Where it is close to the prior’s, the data say little. ${samplingRemark(summary?.solver) ?? ''}`,
    drawing: view.overview(std, key),
  };
}

function leastAmong(values: Values, members: Values): number {
  let least = Infinity;
  for (let cell = 0; cell < members.length; cell++) if (members[cell] && values[cell] < least) least = values[cell];
  return least;
}

function probabilityFigure(
  probability: Values,
  excursion: ReportExcursion,
  { summary }: ReportData,
  { property }: Subject,
  view: ModelView,
): Figure {
  const { intervals, vorobev, conservative } = excursion;
  const least = vorobev ? leastAmong(probability, vorobev) : 0;
  const sentences = [
    `The probability that a cell has a ${property.name} ${describeIntervals(intervals, property.unit)}.`,
    vorobev && 'The Vorob’ev expectation takes the most likely cells until they fill the expected volume.',
    least > 0 &&
      least < 0.5 &&
      `Here that takes in cells whose probability is only ${fixed(least, 2)}, so it is not a body that the data have found.`,
    summary?.solver?.stdError && 'These probabilities come from the sampled standard deviation.',
  ];
  const overlays = {
    outline: vorobev && { members: vorobev, label: 'Vorob’ev expectation' },
    core:
      conservative?.members && conservative.volume > 0
        ? { members: conservative.members, label: 'Conservative set' }
        : undefined,
  };
  return {
    name: 'probability',
    title: 'Excursion probability',
    caption: sentences.filter(Boolean).join(' '),
    drawing: view.overview(probability, { scale: { map: 'glow', range: [0, 1] }, label: 'Probability' }, overlays),
  };
}

export function modelChapter(data: ReportData, subject: Subject, view?: ModelView): Chapter {
  const { mean, std, excursion } = data;
  return {
    title: 'Model',
    parts: view
      ? [
          mean && meanFigure(mean, data, subject, view),
          std && stdFigure(std, data, subject, view),
          excursion?.probability && probabilityFigure(excursion.probability, excursion, data, subject, view),
        ]
      : [],
  };
}

import { checkReport } from './check.ts';
import type { ReportData } from './data.ts';
import { dataSection } from './data-section.ts';
import { designSection } from './design-section.ts';
import { fitSection } from './fit-section.ts';
import { modelSection } from './model-section.ts';
import { ModelView } from './model-view.ts';
import type { Section } from './page.ts';
import { sampleSection } from './sample-section.ts';
import { summarySection } from './summary-section.ts';

export function reportSections(data: ReportData): Section[] {
  checkReport(data);
  const hasFields = data.mean || data.std || data.excursion?.probability || data.samples?.fields;
  const view = data.mesh && hasFields && new ModelView(data.mesh, data);
  return [
    summarySection(data),
    designSection(data),
    modelSection(data, view),
    sampleSection(data, view),
    dataSection(data),
    fitSection(data),
  ];
}

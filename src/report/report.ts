import type { ReportData } from './data.ts';
import { page } from './page.ts';
import { summarySection } from './summary.ts';

export type * from './data.ts';

/** One HTML page that needs no network and no script. */
export async function renderReport(data: ReportData): Promise<string> {
  return page(data.title ?? 'Lapilli report', [summarySection(data)]);
}

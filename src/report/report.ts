import type { ReportData } from './data.ts';
import { page, svgFiles } from './page.ts';

export type * from './data.ts';

// The figures load d3, which a program that draws nothing should not pay for.
const figures = (): Promise<typeof import('./chapters/chapters.ts')> => import('./chapters/chapters.ts');

/** One HTML page that needs no network and no script. */
export async function renderReport(data: ReportData): Promise<string> {
  return page(data.title ?? 'Lapilli report', (await figures()).reportChapters(data));
}

/** The report's figures as standalone SVG documents, by file name. */
export async function renderFigures(data: ReportData): Promise<Record<string, string>> {
  return svgFiles((await figures()).reportChapters(data));
}

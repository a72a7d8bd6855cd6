import { readFileSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { csv, lapilli, npy, ROOT, workspace } from './helpers.ts';

test("the tutorial's commands run on its files, with no warning", async () => {
  const page = readFileSync(`${ROOT}/docs/tutorial.md`, 'utf8');
  const home = process.cwd();
  process.chdir(workspace()());
  onTestFinished(() => process.chdir(home));
  for (const [, language, file, text] of page.matchAll(/^```(\w+) ?(\S*)\n(.*?)^```/gms)) {
    if (language !== 'sh') writeFileSync(file, text);
    for (const line of language === 'sh' ? text.trim().split('\n') : []) {
      const { status, stderr } = await lapilli(line.split(' ').slice(1));
      expect([line, status, stderr.match(/^(warning|error).*/gm)]).toEqual([line, 0, null]);
    }
  }
  for (const [, path] of page.matchAll(/`((?:first|site|plan)\/[\w.]+)`/g))
    expect(readFileSync(path).length).toBeGreaterThan(0);
  expect(csv('plan/plan.csv').step).toHaveLength(8);
  expect(csv('site/predicted.csv').name.slice(19)).toEqual(['D5', 'E1', 'E2', 'E3']);

  // The invented readings are those of a dense sphere under this point.
  const [mean, cells] = [npy('site/mean.npy'), npy('site/cells.npy')];
  const densest = mean.indexOf(Math.max(...mean));
  expect(Math.hypot(cells[3 * densest] - 452_600, cells[3 * densest + 1] - 5_121_350)).toBeLessThan(100);
});

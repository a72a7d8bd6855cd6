import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { unzipSync } from 'fflate';
import { expect } from 'vitest';
import { largestDifference, npy, PRIOR, workspace } from '../cli/helpers.ts';

/** Downloads the result and unpacks it. */
export async function download(app) {
  const to = workspace();
  const [file, status] = await Promise.all([app.page.waitForEvent('download'), app.click('Download result')]);
  expect(status).toContain('Saved');
  await file.saveAs(to('result.zip'));
  for (const [name, bytes] of Object.entries(unzipSync(readFileSync(to('result.zip'))))) {
    mkdirSync(dirname(to(name)), { recursive: true });
    writeFileSync(to(name), bytes);
  }
  const folder = to('lapilli-result');
  return { zip: to('result.zip'), folder, summary: JSON.parse(readFileSync(join(folder, 'summary.json'), 'utf8')) };
}

export function expectSamePosterior(folder, other) {
  const difference = (name) => largestDifference(npy(join(folder, name)), npy(join(other, name)));
  expect(difference('mean.npy')).toBeLessThan(2e-3 * PRIOR.std);
  expect(difference('std.npy')).toBeLessThan(5e-4 * PRIOR.std);
}

/** What is on the screen: how many pixels have the set's orange, and a hash of them all. */
export async function look(page, selector) {
  const png = (await page.locator(selector).screenshot()).toString('base64');
  return page.evaluate(async (text) => {
    const image = await createImageBitmap(new Blob([Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))]));
    const context = new OffscreenCanvas(image.width, image.height).getContext('2d');
    context.drawImage(image, 0, 0);
    // The border may hold the focus ring.
    const { data } = context.getImageData(4, 4, image.width - 8, image.height - 8);
    let [orange, hash] = [0, 0];
    for (let i = 0; i < data.length; i += 4) {
      orange += Number(data[i] > data[i + 1] + 45 && data[i + 1] > data[i + 2]);
      hash = (31 * hash + data[i + 1]) | 0;
    }
    return { orange, hash };
  }, png);
}

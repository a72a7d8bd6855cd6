/**
 * The basic path of the app in Firefox. A script in the page plays the user, because under WebDriver Firefox 153 at times
 * never returns from starting a worker within a worker.
 */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { buildWeb } from '../../scripts/build-web.ts';
import { serveApp } from '../../src/node/app-server.ts';
import { volume } from '../../src/report/format.ts';
import { invert, survey, workspace } from '../cli/helpers.ts';

const executablePath =
  process.env.FIREFOX_PATH ??
  (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => [join(folder, 'firefox-esr'), join(folder, 'firefox')])
    .find(existsSync);

/** The page reports on its console. With no names resolved, a new profile calls none of Mozilla's services. */
const PREFERENCES = `
user_pref("devtools.console.stdout.content", true);
user_pref("network.dns.disabled", true);
user_pref("network.proxy.type", 0);
`;

/** Runs in the page, so it can use nothing else of this file. */
async function playUser(files) {
  const seen = { errors: [] };
  addEventListener('error', ({ message }) => seen.errors.push(message));
  addEventListener('unhandledrejection', ({ reason }) => seen.errors.push(`${reason}`));
  const text = (selector) => document.querySelector(selector)?.textContent ?? '';
  const until = async (what, find) => {
    // Generous, for a machine that is busy with other tests.
    for (const end = Date.now() + 150_000; Date.now() < end; ) {
      await new Promise((resolve) => setTimeout(resolve, 200));
      if (find()) return find();
    }
    throw new Error(`Waited in vain for "${what}". The page says: ${text('[role=status]')} ${text('[role=alert]')}`);
  };
  const status = (start) => until(start, () => text('[role=status]').startsWith(start));
  const button = (name) =>
    until(name, () => [...document.querySelectorAll('button:enabled')].find((each) => each.textContent === name));
  try {
    await status('A synthetic volcanic island');
    const chosen = new DataTransfer();
    for (const [name, content] of files) chosen.items.add(new File([content], name));
    const picker = document.querySelector('input[type=file]');
    picker.files = chosen.files;
    picker.dispatchEvent(new Event('change'));
    await status('Read 2 files');
    (await button('Invert')).click();
    await status('Inverted 30 observations');
    const draw = await button('Draw');
    seen.facts = text('.threshold .facts');
    const canvas = document.querySelector('.slice-z canvas');
    const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    seen.redPixels = data.filter((red, i) => i % 4 === 0 && red > data[i + 2] + 45).length;
    draw.click();
    await status('Drew 20 samples');
  } catch (error) {
    seen.errors.push(`${error}`);
  }
  console.log(`seen:${encodeURIComponent(JSON.stringify(seen))}`);
}

async function seenInFirefox(url) {
  const profile = workspace({ 'user.js': PREFERENCES });
  const options = ['--headless', '--no-remote', '--window-size=1280,720', '--profile', profile()];
  const firefox = spawn(executablePath, [...options, url], { stdio: ['ignore', 'pipe', 'ignore'] });
  const ended = once(firefox, 'exit');
  onTestFinished(async () => {
    firefox.kill();
    await ended;
  });
  for await (const line of createInterface(firefox.stdout)) {
    const report = /seen:([^"\s]+)/.exec(line);
    if (report) return JSON.parse(decodeURIComponent(report[1]));
  }
  throw new Error('Firefox ended before the page had reported.');
}

test('Firefox inverts uploaded files to the numbers of the command, draws them and samples', {
  timeout: 400_000,
}, async ({ skip }) => {
  if (!executablePath && !process.env.CI) skip('Firefox is not installed. Install firefox-esr, or set FIREFOX_PATH.');
  expect(executablePath, 'CI needs Firefox').toBeDefined();
  const [site, at] = [workspace(), survey()];
  const [reference] = await Promise.all([invert(at), buildWeb(site())]);
  const files = ['project.json', 'stations.csv'].map((name) => [name, readFileSync(at(name), 'utf8')]);
  writeFileSync(site('play-user.js'), `(${playUser})(${JSON.stringify(files)})`);
  appendFileSync(site('index.html'), '<script src="play-user.js"></script>');
  const server = await serveApp({ app: site() });
  onTestFinished(() => server.close());

  const { errors, facts, redPixels } = await seenInFirefox(server.url);
  expect(errors).toEqual([]);
  expect(facts).toContain(`Expected volume${volume(reference.expectedVolume)}`);
  expect(redPixels).toBeGreaterThan(100);
});

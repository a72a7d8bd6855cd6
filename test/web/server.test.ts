import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { buildPackage, DIST } from '../../scripts/build/all.ts';
import { serveApp } from '../../src/node/app-server.ts';
import { invert, refusal, survey } from '../cli/helpers.ts';

const APP = join(DIST, 'web');
const at = survey();
let server = null;

/** The path goes out as it is written, which `fetch` would not allow. */
async function get(url, path, options = {}) {
  const [response] = await once(request(url, { path, ...options }).end(), 'response');
  return { status: response.statusCode, headers: response.headers, body: Buffer.concat(await response.toArray()) };
}

beforeAll(async () => {
  await Promise.all([buildPackage('bundles', 'web'), invert(at)]);
  writeFileSync(at('out', 'diary.txt'), 'mine');
  writeFileSync(at('out', 'state', 'diary.txt'), 'mine');
  server = await serveApp({ app: APP, result: at('out') });
});
afterAll(() => server?.close());

test('lapilli view prints a loopback URL, serves the app with no result, and ends on Ctrl-C', async () => {
  const child = spawn(process.execPath, [join(DIST, 'cli.js'), 'view']);
  onTestFinished(() => void child.kill());
  const url = String(await once(child.stdout, 'data')).trim();
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  expect(String((await get(url, '/')).body)).toContain('<meta name="lapilli-result" content="">');
  expect((await get(url, '/main.js')).headers['content-type']).toContain('text/javascript');
  expect((await get(url, '/result/')).status).toBe(404);
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([0, null]);
});

test('it serves the files of the result, whole or their start, and never as a page', async () => {
  const names = JSON.parse(String((await get(server.url, '/result/')).body));
  expect(names).toEqual(expect.arrayContaining(['mean.npy', 'summary.json', 'report.html', 'state/manifest.json']));
  for (const name of names) {
    const { body, headers } = await get(server.url, `/result/${name}`);
    expect(body.equals(readFileSync(at('out', name))), name).toBe(true);
    expect(headers['content-type']).toBe('application/octet-stream');
  }
  const start = await get(server.url, '/result/mean.npy', { headers: { range: 'bytes=0-9' } });
  expect([start.status, start.body]).toEqual([206, readFileSync(at('out', 'mean.npy')).subarray(0, 10)]);
});

test.each([
  '/result/diary.txt',
  '/result/state/diary.txt',
  '/result/.lapilli-result.json',
  '/result/../project.json',
  '/result/%2e%2e/project.json',
  '/result/..%2fproject.json',
  '/result/..\\project.json',
  '/result/state',
  '/result/mean.npy%00',
  '/../cli.js',
  '/%zz',
])('it has no %s', async (path) => {
  expect((await get(server.url, path)).status).toBe(404);
});

test('it follows no link, to outside the result or to a file of the user in it', async () => {
  cpSync(at('out'), at('linked'), { recursive: true });
  const links = { 'std.den': at('project.json'), 'mean.den': 'diary.txt' };
  for (const [name, target] of Object.entries(links)) {
    rmSync(at('linked', name));
    symlinkSync(target, at('linked', name));
  }
  const linked = await serveApp({ app: APP, result: at('linked') });
  onTestFinished(linked.close);
  const statuses = ['mean.npy', ...Object.keys(links)].map(
    async (name) => (await get(linked.url, `/result/${name}`)).status,
  );
  expect(await Promise.all(statuses)).toEqual([200, 404, 404]);
});

test('it rejects a foreign Host header, and anything but reading', async () => {
  const status = async (host, method) =>
    (await get(server.url, '/result/mean.npy', { method, headers: { host } })).status;
  const { port } = new URL(server.url);
  for (const host of [`other.test:${port}`, `localhost.other.test:${port}`, '127.0.0.1.other.test']) {
    expect(await status(host), host).toBe(403);
  }
  expect(await status(`localhost:${port}`)).toBe(200);
  expect(await status(`localhost:${port}`, 'PUT')).toBe(405);
});

test('a folder that is no result, a bad port and a port in use are bad input', async () => {
  expect(await refusal(['view', at()])).toContain('is not a Lapilli result');
  expect(await refusal(['view', '--port', '70000'])).toContain('from 0 to 65535');
  const port = Number(new URL(server.url).port);
  await expect(serveApp({ app: APP, port })).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringContaining('is in use'),
  });
});

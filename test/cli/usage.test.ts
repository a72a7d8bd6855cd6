import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { DeviceError } from '../../src/support/errors.ts';
import { lapilli, launch, MESH, project, ROOT, refusal, snapshot, succeed, survey } from './helpers.ts';

const at = survey(
  {},
  {
    'typo.json': project({ prior: { lenghtScale: 3 } }),
    'lost.json': project({ data: { file: 'lost.csv' } }),
    'far.json': project({ design: { steps: 81 } }),
    'huge.json': project({ mesh: { ...MESH, cell: 1, shape: [1000, 800, 500] } }),
    'large.json': project({ mesh: { ...MESH, cell: 10, shape: [100, 80, 50] } }),
    'escape.csv': 'x,y,z,gz\n500100,4200100,10,1\n500200,4200200,\u001b[2J,1\n',
  },
);
const words = (line) => line.split(' ').map((word) => (/\.(json|csv|npy)$|^out$/.test(word) ? at(word) : word));

test.each([
  ['invrt', /Did you mean invert/],
  ['invert project.json', /required option.*--out/],
  ['invert project.json --out out --devise cpu', /Did you mean --device/],
  ['invert project.json --out out --device gpu', /auto, webgpu, cpu/],
  ['invert project.json --out out --memory lots', /--memory.*such as 512MiB/],
  ['invert project.json --out out --threads 0', /--threads.*whole number/],
  ['invert project.json --out out --scratch nowhere', /--scratch: nowhere is not a folder/],
  ['invert project.json --out out --noise 0.1', /--noise is for a table.*data\.noise/],
  ['invert stations.csv --out out --noise -1', /--noise.*positive/],
  ['invert stations.csv --out out --cell 1,2', /--cell.*one size/],
  ['invert stations.csv --out out --columns g=ISO', /--columns.*roles are/],
  ['invert stations.csv --out out --topography dem.csv', /dem\.csv cannot be read: there is no such file/],
  ['invert missing.json --out out', /missing\.json cannot be read: there is no such file/],
  ['invert typo.json --out out', /typo\.json.*lenghtScale.*lengthScale/],
  ['invert lost.json --out out', /lost\.json, data\.file: .*lost\.csv.*relative to the project file/],
  ['invert escape.csv --out out', /^[^\p{Cc}]*escape\.csv, line 3[^\p{Cc}]*\n$/u],
  ['invert project.json --out stations.csv', /stations\.csv/],
  ['invert huge.json --out out --memory 2GiB', /^error: This job needs at least [\d.]+ GiB of memory.*--memory.*\n$/],
  ['invert stations.csv --out out --cell 0.7 --memory 1GiB', /^error: This job needs at least [\d.]+ GiB of memory/],
  ['invert large.json --out out --memory 200MiB', /^error: This job needs at least \d+ MiB of memory.*\n$/],
  ['forward project.json --out out --model none.npy', /none\.npy cannot be read/],
  ['design stations.csv --out out', /is a table, but a project file is needed/],
  ['design project.json --out out', /no \[design\] section/],
  ['design far.json --out out', /design\.steps is 81/],
  ['sample out --count 2.5', /--count.*whole number/],
])('%s is refused, and leaves nothing', async (line, message) => {
  const before = readdirSync(at());
  expect(await refusal(words(line))).toMatch(message);
  expect(readdirSync(at())).toEqual(before);
});

test('a folder that is not a result is left alone', async () => {
  const before = snapshot(at());
  expect(await refusal(['invert', at('project.json'), '--out', at()])).toContain(at());
  expect(snapshot(at())).toEqual(before);
});

test('help and the version succeed, and no command is a mistake in usage', async () => {
  const { version } = JSON.parse(readFileSync(`${ROOT}/package.json`, 'utf8'));
  expect(await lapilli(['--version'])).toEqual({ status: 0, stdout: `${version}\n`, stderr: '' });
  expect(await lapilli([])).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining('Usage') });
});

test('docs/commands.md names every option', async () => {
  const docs = readFileSync(`${ROOT}/docs/commands.md`, 'utf8');
  for (const command of ['example', 'forward', 'invert', 'fit', 'update', 'sample', 'design', 'devices']) {
    const { status, stdout } = await lapilli([command, '--help']);
    expect(status).toBe(0);
    expect(stdout.match(/--[a-z-]+/g).filter((option) => !docs.includes(option))).toEqual(['--help']);
  }
});

test('devices lists what opens, and why the rest does not', async () => {
  const { devices } = JSON.parse((await lapilli(['devices', '--json'])).stdout);
  expect(devices.map(({ kind }) => kind)).toEqual(['webgpu', 'cpu']);
  expect(devices.filter(({ auto }) => auto)).toEqual([expect.objectContaining({ software: false })]);
  const host = { openDevice: () => Promise.reject(new DeviceError('unavailable', 'No WebGPU adapter was found.')) };
  expect((await lapilli(['devices'], host)).stdout).toContain('webgpu is not usable: No WebGPU adapter');
  expect(await refusal(words('invert project.json --out out --device webgpu'), host)).toContain('No WebGPU adapter');
});

test('--dry-run plans every command and writes nothing', async () => {
  const plan = await succeed(words('invert large.json --out out --memory 400MiB --threads 2 --dry-run'));
  expect(plan).toMatchObject({ cells: 400_000, observations: 30, path: 'fft' });
  expect(plan.memory.peakBytes).toBeLessThanOrEqual(400 * 2 ** 20);
  const dense = await succeed(words('invert large.json --out out --covariance dense --dry-run'));
  expect(dense.flops / (2 * 30 * 400_000 ** 2)).toBeCloseTo(1, 2);
  expect(dense.estimatedSeconds).toBeGreaterThan(0);
  expect(existsSync(at('out'))).toBe(false);

  const small = survey({ design: { steps: 3, radius: 150 } });
  await succeed(['invert', small('project.json'), '--out', small('out')]);
  const before = snapshot(small());
  const [source, out] = [small('project.json'), small('out')];
  for (const argv of [
    ['forward', source, '--out', out, '--model', small('out/mean.npy')],
    ['fit', source, '--out', out],
    ['design', source, '--out', out],
    ['update', out, small('stations.csv')],
    ['sample', out],
  ]) {
    const { status, stdout } = await lapilli([...argv, '--dry-run']);
    expect([status, stdout]).toEqual([0, expect.stringMatching(/Chunks.*Memory.*Disk.*Time +about \d.*estimate/s)]);
  }
  expect(snapshot(small())).toEqual(before);
  expect(await refusal(['sample', out, '--count', 1e12])).toMatch(/needs about [\d.]+ PiB of disk.*is free/);
});

test('hours of dense work are announced before they start', async () => {
  const controller = new AbortController();
  const onStderr = (text) => text.startsWith('warning') && controller.abort();
  const many = survey({ mesh: { ...MESH, cell: 5, shape: [200, 160, 100] } });
  const argv = [
    'invert',
    many('project.json'),
    '--out',
    many('out'),
    '--covariance',
    'dense',
    '--device',
    'cpu',
    '--threads',
    1,
  ];
  const { status, stderr } = await lapilli(argv, { signal: controller.signal, onStderr });
  expect(stderr).toMatch(/warning: This will take about [\d.]+ (minutes|hours|days).*Leave out --covariance dense/);
  expect([status, /observing/.test(stderr), existsSync(many('out'))]).toEqual([1, false, false]);
});

test('a terminal gets a bar, and --quiet gets nothing', async () => {
  const small = survey();
  const argv = ['invert', small('project.json'), '--out', small('out')];
  const { stdout, stderr } = await lapilli(argv, { isTTY: true });
  expect(stderr).toMatch(/[█░]{20} \d+%.*observing {2}\d+\/30/);
  expect(stdout).toMatch(/^Problem +400 cells, 30 observations$/m);
  expect(await lapilli([...argv, '--quiet'], { isTTY: true })).toEqual({ status: 0, stdout: '', stderr: '' });
});

test('a reader that closes its pipes does no harm', async () => {
  const small = survey();
  const { child, ended } = await launch(['invert', small('project.json'), '--out', small('out')]);
  child.stdout.destroy();
  child.stderr.destroy();
  expect((await ended).status).toBe(0);
  expect(existsSync(small('out/mean.npy'))).toBe(true);
});

test.each([
  ['webgpu', '1MiB'],
  ['cpu', '16KiB'],
])('the time is estimated on %s with buffers of %s', async (device, size) => {
  const plan = await succeed(words(`invert project.json --out out --dry-run --device ${device} --max-buffer ${size}`));
  expect([plan.device.kind, plan.estimatedSeconds > 0]).toEqual([device, true]);
});

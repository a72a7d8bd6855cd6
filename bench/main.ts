/** `npm run bench`, `npm run bench:compare` and `npm run bench:budget`. See docs/benchmarks.md. */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Command, CommanderError, Option } from 'commander';
import { generateAll } from '../scripts/generate/all.ts';
import { ROOT } from '../scripts/generate/output.ts';
import { InputError, messageOf } from '../src/support/errors.ts';
import type { RunOptions } from './run-suites.ts';

// These import src/generated, which a fresh clone lacks.
await generateAll();
const { positiveNumber, wholeNumber } = await import('../src/cli/options.ts');
const { runSuites, SUITE_NAMES } = await import('./run-suites.ts');
const { checkBudget, countBudget } = await import('./regression/budget.ts');
const { compareRuns, readRuns } = await import('./regression/compare.ts');
const { benchmarkRevisions } = await import('./regression/revisions.ts');
const { SIZES } = await import('./suites/context.ts');
const { formatReport } = await import('./tables.ts');

type CompareOptions = RunOptions & { suites: string[]; tolerance: number; rounds: number };
type BudgetOptions = Pick<RunOptions, 'device' | 'adapter'> & { file: string; update?: boolean };

function writeJson(path: string, value: unknown): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, `${JSON.stringify(value, null, 2)}\n`);
}

function withDeviceOptions(command: Command): Command {
  return command
    .addOption(new Option('--device <kind>', 'only this device').choices(['cpu', 'webgpu']))
    .addOption(new Option('--adapter <name>', 'WebGPU on this software adapter').choices(['swiftshader', 'llvmpipe']));
}

function withRunOptions(command: Command): Command {
  return withDeviceOptions(command)
    .addOption(new Option('--quick', 'tiny problems, to see that everything works').conflicts('size'))
    .addOption(new Option('--size <size>', 'the default is paper, or reduced on a software adapter').choices(SIZES))
    .option('--threads <count>', 'for the CPU device and the baselines', wholeNumber(1));
}

async function run(suites: string[], options: RunOptions & { json: string }): Promise<void> {
  const report = await runSuites(suites, options);
  console.log(formatReport(report));
  writeJson(options.json, report);
  console.error(`Wrote ${options.json}`);
  if (report.failures.length > 0) process.exitCode = 1;
}

async function bothSides(
  before: string,
  after: string | undefined,
  options: CompareOptions,
): Promise<ReturnType<typeof readRuns>[]> {
  const { suites, rounds, quick } = options;
  if (!before.endsWith('.json')) {
    const valued = (['device', 'adapter', 'size', 'threads'] as const).filter((key) => options[key]);
    const flags = [...suites, ...(quick ? ['--quick'] : []), ...valued.map((key) => `--${key}=${options[key]}`)];
    return benchmarkRevisions(ROOT, [before, after ?? 'HEAD'], rounds, flags);
  }
  const stored = readRuns(before);
  if (after) return [stored, readRuns(after)];
  const { runs, failures } = await runSuites(suites, options);
  if (failures.length > 0) throw new Error(failures.join('\n'));
  return [stored, runs];
}

async function compare(before: string, after: string | undefined, options: CompareOptions): Promise<void> {
  const [old, now] = await bothSides(before, after, options);
  const { regressions, text } = compareRuns(old, now, options.tolerance);
  console.log(text);
  if (regressions.length > 0) process.exitCode = 1;
}

async function budget({ device, adapter, file, update }: BudgetOptions): Promise<void> {
  const packaged = process.platform === 'linux' && process.arch === 'x64' ? 'swiftshader' : undefined;
  const counted = await countBudget(device ? [device] : ['cpu', 'webgpu'], adapter ?? packaged);
  const stored = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {};
  if (update) return writeJson(file, { ...stored, ...counted });
  const { exceeded, text } = checkBudget(stored, counted);
  console.log(text);
  if (exceeded.length > 0) process.exitCode = 1;
}

const program = new Command('bench').exitOverride();
withRunOptions(program.command('run').description('Check and time the engine.'))
  .argument('[suites...]', `all, or any of ${SUITE_NAMES.join(', ')}`)
  .option('--full-baseline', 'time the baselines whole, instead of scaling a sample')
  .option('--json <file>', 'where to write the results', 'out/bench.json')
  .action(run);
withRunOptions(program.command('compare').description('Exit with status 1 if AFTER is slower than BEFORE.'))
  .argument('<before>', 'a stored run (.json), or a git revision')
  .argument('[after]', 'the same; the default is a new run, or HEAD')
  .option('--suites <names>', 'separated by commas', (names) => names.split(','), [])
  .option('--tolerance <share>', 'the slowdown to accept beyond the noise', positiveNumber, 0.1)
  .option('--rounds <count>', 'turns that each revision takes', wholeNumber(1), 3)
  .action(compare);
withDeviceOptions(program.command('budget').description('Hold dispatches and bytes to the committed budget.'))
  .option('--update', 'write the counts as the new budget')
  .option('--file <file>', 'the budget', join(ROOT, 'bench/budget.json'))
  .action(budget);

// Leaving by `exit` lets the scratch folders be removed.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));
await program.parseAsync().catch((error) => {
  if (!(error instanceof CommanderError)) console.error(messageOf(error));
  if (error.exitCode !== 0) process.exitCode = error instanceof InputError || error instanceof CommanderError ? 2 : 1;
});

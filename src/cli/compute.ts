/** The course of every command that writes a result: lock, read, plan, compute, commit, report. */
import type { Device } from '../device/device.ts';
import { InputFiles } from '../node/input-files.ts';
import { checkInputs, checkReplacement, commitResult, type ResultKind } from '../node/replacement.ts';
import { openResultFolder, type ResultFolder, readResultFolder } from '../node/result-folder.ts';
import type { Job } from '../project/run/job.ts';
import { checkCells, type JobPlan, planJob } from '../project/run/job-plan.ts';
import { estimateSeconds } from '../project/run/job-time.ts';
import type { ResultOutput, ResultSource } from '../project/run/output.ts';
import type { RunSummary } from '../project/run/summary.ts';
import type { Outputs, Stages } from '../project/stages/stages.ts';
import { checkDisk } from './disk.ts';
import type { Host } from './host.ts';
import { type Invocation, withInvocation } from './invocation.ts';
import type { ComputeOptions, FolderOptions } from './options.ts';
import { describePlan, duration, planFacts } from './plan-text.ts';
import { describeResult } from './result-text.ts';
import type { Terminal } from './terminal.ts';

export interface CommandContext {
  readonly invocation: Invocation;
  readonly inputs: InputFiles;
  /** For `loadProblem`. */
  checkCells(cells: number): Promise<void>;
}

export interface Prepared<Summary extends object = RunSummary> {
  readonly job: Job;
  /** What was chosen or assumed. It is said once the job is accepted, so that a refusal stands alone. */
  readonly notes?: readonly string[];
  /** It is called again, with a new device and nothing staged, if the device fails. `outputs` are those of `stages`. */
  execute(device: Device, output: ResultOutput, outputs?: Outputs): Promise<Summary>;
  /** How a cluster shares the work. */
  readonly stages?: Stages;
  /** What the command prints before the closing summary, even with --quiet. */
  readonly describe?: (summary: Summary) => string;
  /** In place of the closing summary, if `Summary` is no `RunSummary`. */
  readonly closing?: string;
  /** Whether the run leaves progress behind that is spent once it is done. */
  readonly resumable?: boolean;
}

export type Target<Summary extends object> =
  | {
      readonly create: string;
      readonly kind: ResultKind;
      prepare(context: CommandContext): Promise<Prepared<Summary>>;
    }
  | { readonly amend: string; prepare(context: CommandContext, earlier: ResultSource): Promise<Prepared<Summary>> };

/** Below this, no device takes long enough for an estimate to be worth its own time. */
const ESTIMATED_FLOPS = 5e12;
/** A run spends little on its estimate, which its own pace soon replaces. */
const CALIBRATION_MS = { dryRun: 200, run: 30 };
/** A smaller mesh is quick to build, and the plan of the whole job then says better what it needs. */
const HUGE_MESH = 4e6;
const LONG_SECONDS = 600;

export function compute<Summary extends object>(
  target: Target<Summary>,
  options: ComputeOptions & Partial<FolderOptions>,
  host: Host,
): Promise<void> {
  return withInvocation(options, host, async (invocation) => {
    const { terminal, run } = invocation;
    const [path, mode] = 'amend' in target ? [target.amend, 'amend' as const] : [target.create, 'create' as const];
    let folder = options.dryRun ? undefined : await openResultFolder(path, mode);
    try {
      const earlier = folder ?? (await readResultFolder(path).catch(() => undefined));
      const added =
        'kind' in target ? await checkReplacement(path, earlier, target.kind, options, terminal.warn) : undefined;
      const context: CommandContext = {
        invocation,
        inputs: new InputFiles(),
        checkCells: async (cells) => {
          if (cells > HUGE_MESH) checkCells(await invocation.device(folder?.scratch), cells);
        },
      };
      // Its threads start while the files are read. If it cannot be opened, the files' faults are still told first.
      await invocation.device(folder?.scratch).catch(() => undefined);
      const prepared = await run.timed('read', async () =>
        'amend' in target
          ? target.prepare(context, earlier ?? (await readResultFolder(path)))
          : target.prepare(context),
      );
      if ('kind' in target) checkInputs(path, context.inputs.within(path), target.kind);
      const device = await invocation.device(folder?.scratch);
      const plan = planJob(device, prepared.job, options.covariance);
      checkDisk(plan, path, options.scratch);
      for (const note of prepared.notes ?? []) terminal.note(note);
      if (!folder) {
        const facts = planFacts(device, plan, await estimateSeconds(device, plan, CALIBRATION_MS.dryRun));
        terminal.print(options.json ? JSON.stringify(facts, undefined, 2) : describePlan(facts));
        return;
      }
      if (plan.flops > ESTIMATED_FLOPS)
        announce(plan, await estimateSeconds(device, plan, CALIBRATION_MS.run), invocation, options);

      let isFresh = true;
      const summary = await invocation.onDevice(async (current) => {
        if (!isFresh) {
          await folder?.close();
          folder = await openResultFolder(path, mode);
        }
        isFresh = false;
        terminal.follow(plan.phases);
        return prepared.execute(current, folder as ResultFolder);
      }, folder.scratch);
      run.signal?.throwIfAborted();
      for (const name of context.inputs.within(path)) folder.keep(name);
      await commitResult(folder, terminal.warn, added);
      if (prepared.resumable) await folder.progress.clear();
      printResult(prepared, summary, path, terminal, options);
    } finally {
      await folder?.close();
    }
  });
}

export function printResult<Summary extends object>(
  { describe, closing }: Prepared<Summary>,
  summary: Summary,
  path: string,
  terminal: Terminal,
  { json, quiet }: ComputeOptions,
): void {
  if (json) terminal.print(JSON.stringify(summary, undefined, 2));
  else {
    if (describe) terminal.print(`${describe(summary)}\n`);
    if (!quiet) terminal.print(closing ?? describeResult(summary as RunSummary, path));
  }
}

function announce({ product }: JobPlan, seconds: number, invocation: Invocation, options: ComputeOptions): void {
  const estimate = `This will take about ${duration(seconds)}, by a rough estimate.`;
  if (seconds < LONG_SECONDS) {
    invocation.terminal.note(estimate);
    return;
  }
  let remedy = 'Larger cells, fewer stations or candidates, or a prior given in full would shorten it.';
  if (product && product.denseFlops > product.fftFlops) {
    const cure = options.covariance === 'dense' ? 'Leave out --covariance dense' : 'Space the mesh evenly in x and y';
    remedy = `The dense product with the prior grows with the square of the cells. ${cure}, or use larger cells.`;
  }
  invocation.terminal.warn(`${estimate} ${remedy}`);
}

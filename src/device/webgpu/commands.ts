import type { Counters } from '../backend.ts';
import { ranges, roundUp, type SubmissionLimits } from '../planner/buffers.ts';
import { BindGroups, type Binding } from './bind-groups.ts';
import { upload, type Words } from './buffers.ts';
import type { Faults } from './faults.ts';
import type { Kernel } from './kernels.ts';

export interface Dispatch {
  readonly kernel: Kernel;
  /** For the bindings from 1 up. */
  readonly buffers: readonly Binding[];
  /** The fields of the shader's `struct Job`, except `firstGroup`. */
  readonly job: Readonly<Record<string, number>>;
  /** Workgroups. A fraction is rounded up. */
  readonly groups: number;
  /** Roughly, in all. It decides where the work is cut. */
  readonly operations: number;
}

type Transfer = (encoder: GPUCommandEncoder) => void;

/** A dispatch that is cut to size and bound. It can be recorded again and again at little cost. */
export interface Launch {
  readonly kernel: Kernel;
  readonly bindGroup: GPUBindGroup;
  readonly job: readonly number[];
  readonly groups: number;
  readonly operations: number;
}

const MAX_GROUPS = 65_535;
/** The default alignment of a binding's offset, and the room for one job. */
const ALIGNMENT = 256;

/**
 * Collects the work of many operations, submits it in pieces that no watchdog minds, and keeps the host from running
 * far ahead. Nothing is encoded before its submission, so all the new kernels of one compile side by side.
 */
export class Commands {
  /** While set, asked for the timestamps that each pass should write. */
  timestamps?: () => GPUComputePassTimestampWrites;

  private readonly bindGroups: BindGroups;
  private readonly jobs: Uint32Array;
  /** Where each launch of the next submission has its job, as `setBindGroup` takes it. */
  private readonly jobOffsets = new Map<Launch, [number]>();
  private readonly inFlight: Promise<void>[] = [];
  private readonly steps: (Launch | Transfer)[] = [];
  private operandBytes = 0;
  private operations = 0;

  constructor(
    private readonly device: GPUDevice,
    private readonly faults: Faults,
    private readonly counters: Counters,
    private readonly limits: SubmissionLimits,
    private readonly uniforms: GPUBuffer,
    private readonly operands: GPUBuffer,
  ) {
    this.bindGroups = new BindGroups(device, { buffer: uniforms, size: ALIGNMENT });
    this.jobs = new Uint32Array(uniforms.size / 4);
  }

  dispatch(dispatch: Dispatch): Promise<void> {
    return this.launch(this.prepare(dispatch));
  }

  prepare({ kernel, buffers, job, groups, operations }: Dispatch): Launch[] {
    const perGroup = Math.max(1, operations / Math.ceil(groups));
    const most = Math.max(1, Math.min(MAX_GROUPS, Math.floor(this.limits.dispatch / perGroup)));
    const bindGroup = this.bindGroups.get(kernel, buffers);
    return ranges(Math.ceil(groups), most).map(({ first, count }) => ({
      kernel,
      bindGroup,
      job: jobWords(kernel, job, first),
      groups: count,
      operations: count * perGroup,
    }));
  }

  async launch(launches: readonly Launch[]): Promise<void> {
    const { jobOffsets, jobs } = this;
    for (const launch of launches) {
      const isFull = ALIGNMENT * jobOffsets.size === jobs.byteLength;
      if (isFull || this.operations + launch.operations > this.limits.operations) await this.submit();
      if (!jobOffsets.has(launch)) {
        jobs.set(launch.job, (ALIGNMENT / 4) * jobOffsets.size);
        jobOffsets.set(launch, [ALIGNMENT * jobOffsets.size]);
      }
      this.steps.push(launch);
      this.operations += launch.operations;
      this.counters.dispatches++;
    }
  }

  /** For copies and clears. */
  encode(transfer: Transfer): void {
    this.steps.push(transfer);
  }

  /** Puts the small inputs of the next dispatches on the device. They last until the next call, or the operation's end. */
  async stage(values: Words): Promise<{ buffer: GPUBuffer; offset: number }> {
    const bytes = roundUp(Math.max(1, values.byteLength), ALIGNMENT);
    if (bytes > this.operands.size) throw new RangeError('The operands do not fit their buffer.');
    // An upload overtakes the work that is not yet submitted, so it goes where that work does not read.
    if (this.operandBytes + bytes > this.operands.size) {
      await this.submit();
      this.operandBytes = 0;
    }
    const offset = this.operandBytes;
    upload(this.device, this.counters, this.operands, offset, values);
    this.operandBytes += bytes;
    return { buffer: this.operands, offset };
  }

  /** Takes effect after everything recorded so far. The driver copies the values at once. It counts as a `stage`. */
  async write(buffer: GPUBuffer, offset: number, values: Words): Promise<void> {
    const bytes = values.byteLength;
    if (bytes <= this.operands.size / 4) {
      const staged = await this.stage(values);
      this.encode((encoder) => encoder.copyBufferToBuffer(staged.buffer, staged.offset, buffer, offset, bytes));
      return;
    }
    await this.submit();
    upload(this.device, this.counters, buffer, offset, values);
    // An empty step makes the upload count as work in flight.
    this.encode(() => undefined);
  }

  /** Small operations wait for company. With nothing left waiting, a loop finds its operands at the same offsets again. */
  async endOperation(): Promise<void> {
    if (this.operations > this.limits.operations / 2) await this.submit();
    if (this.steps.length === 0) this.operandBytes = 0;
  }

  async submit(): Promise<void> {
    if (this.steps.length === 0) return;
    const steps = this.steps.splice(0);
    const kernels = new Set([...this.jobOffsets.keys()].map(({ kernel }) => kernel));
    const pipelines = new Map<Kernel, GPUComputePipeline>();
    for (const kernel of kernels) pipelines.set(kernel, await kernel.pipeline);
    const commands = this.encoded(steps, pipelines);
    upload(this.device, this.counters, this.uniforms, 0, this.jobs.subarray(0, (ALIGNMENT / 4) * this.jobOffsets.size));
    this.jobOffsets.clear();
    this.operations = 0;
    this.device.queue.submit([commands]);
    this.counters.submits++;
    this.inFlight.push(this.device.queue.onSubmittedWorkDone().catch((cause) => this.faults.lose(cause)));
    if (this.inFlight.length > this.limits.inFlight) await this.inFlight.shift();
    this.faults.throwIfAny();
  }

  /** Never rejects. */
  async idle(): Promise<void> {
    await Promise.all(this.inFlight.splice(0));
  }

  private encoded(steps: readonly (Launch | Transfer)[], pipelines: Map<Kernel, GPUComputePipeline>): GPUCommandBuffer {
    const encoder = this.device.createCommandEncoder();
    let pass: GPUComputePassEncoder | undefined;
    for (const step of steps) {
      if (typeof step === 'function') {
        pass?.end();
        pass = undefined;
        step(encoder);
        continue;
      }
      pass ??= encoder.beginComputePass(this.timestamps && { timestampWrites: this.timestamps() });
      pass.setPipeline(pipelines.get(step.kernel) as GPUComputePipeline);
      pass.setBindGroup(0, step.bindGroup, this.jobOffsets.get(step));
      pass.dispatchWorkgroups(step.groups);
    }
    pass?.end();
    return encoder.finish();
  }
}

const FLOAT = new Float32Array(1);
const FLOAT_BITS = new Uint32Array(FLOAT.buffer);

function jobWords({ fields }: Kernel, job: Dispatch['job'], firstGroup: number): number[] {
  return fields.map(({ name, isFloat }) => {
    const value: number | undefined = name === 'firstGroup' ? firstGroup : job[name];
    if (value === undefined) throw new TypeError(`The job has no ${name}.`);
    FLOAT[0] = value;
    return isFloat ? FLOAT_BITS[0] : value;
  });
}

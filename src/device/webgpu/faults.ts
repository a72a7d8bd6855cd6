import { DeviceError, messageOf } from '../../support/errors.ts';

const FILTERS = ['validation', 'internal', 'out-of-memory'] as const;

function errorOf(filter: GPUErrorFilter, error: GPUError): DeviceError {
  const detail = error.message.trim().split('\n')[0];
  return filter === 'out-of-memory'
    ? new DeviceError('out-of-memory', `The GPU ran out of memory (${detail}). Lower the memory limit, or use the CPU.`)
    : new DeviceError('failed', `The GPU refused its work (${detail}). Update its driver, or use the CPU.`, {
        cause: error.message,
      });
}

/**
 * WebGPU reports nothing unless asked, and failed work reads back as zeros. So error scopes are always open, and the
 * first fault stays: nothing on the device can be trusted after it.
 */
export class Faults {
  private readonly device: GPUDevice;
  private first?: DeviceError;
  private inspected: Promise<void> = Promise.resolve();

  constructor(device: GPUDevice) {
    this.device = device;
    device.lost.then(({ message }) => this.lose(message));
    this.openScopes();
  }

  lose(cause: unknown): void {
    const detail = messageOf(cause).trim().split('\n')[0];
    this.first ??= new DeviceError('lost', `The GPU was lost (${detail}). Try again, or use the CPU.`);
  }

  /** For an exception in the middle of an operation. */
  record(cause: unknown): DeviceError {
    this.first ??= new DeviceError('failed', `The GPU could not do its work: ${messageOf(cause)}`, { cause });
    return this.first;
  }

  throwIfAny(): void {
    if (this.first) throw this.first;
  }

  /** Resolves once every call so far has been vetted, and any fault recorded. */
  inspect(): Promise<void> {
    const found = this.closeScopes();
    this.openScopes();
    this.inspected = this.inspected.then(async () => {
      const error = await found;
      this.first ??= error;
    });
    return this.inspected;
  }

  /** Runs calls whose failure leaves the device usable. */
  async isolate<T>(calls: () => T): Promise<T> {
    this.openScopes();
    let result: T;
    let found: Promise<DeviceError | undefined>;
    try {
      result = calls();
    } finally {
      found = this.closeScopes();
    }
    const error = await found;
    if (error) throw error;
    this.throwIfAny();
    return result;
  }

  private openScopes(): void {
    for (const filter of FILTERS) this.device.pushErrorScope(filter);
  }

  /** Running out of memory comes first, because it makes later calls invalid. */
  private async closeScopes(): Promise<DeviceError | undefined> {
    const errors = FILTERS.toReversed().map(async (filter) => {
      const error = await this.device.popErrorScope().catch((cause) => this.lose(cause));
      return error ? errorOf(filter, error) : undefined;
    });
    return (await Promise.all(errors)).find((error) => error !== undefined);
  }
}

import { KERNEL_NAMES, KERNELS, type KernelName } from '../prior/kernel.ts';
import { thousands } from '../support/wording.ts';

export const KERNEL_LABELS = Object.fromEntries(KERNEL_NAMES.map((name) => [name, KERNELS[name].label])) as Record<
  KernelName,
  string
>;

export const MISSING = '–';

export function fixed(value: number | undefined, decimals: number): string {
  if (value === undefined || !Number.isFinite(value)) return MISSING;
  const [whole, fraction] = Math.abs(value).toFixed(Math.min(decimals, 100)).split('.');
  const digits = (whole.length > 4 ? thousands(whole) : whole) + (fraction ? `.${fraction}` : '');
  return value < 0 && /[1-9]/.test(digits) ? `−${digits}` : digits;
}

/** Such as `10⁻³`. */
export function powerOfTen(exponent: number): string {
  return `10${String(exponent).replace(/./g, (digit) => (digit === '-' ? '⁻' : '⁰¹²³⁴⁵⁶⁷⁸⁹'[Number(digit)]))}`;
}

/** With at least `digits` significant digits. */
export function significant(value: number | undefined, digits = 4): string {
  if (value === undefined || !Number.isFinite(value)) return MISSING;
  if (value === 0) return '0';
  const [mantissa, exponent] = value
    .toExponential(digits - 1)
    .split('e')
    .map(Number);
  if (exponent < -4 || exponent > 7) return `${fixed(mantissa, digits - 1)} × ${powerOfTen(exponent)}`;
  return fixed(value, Math.max(0, digits - 1 - exponent));
}

/** A value to the decimals that two digits of its standard deviation need. */
export function plusMinus(value: number, std: number): string {
  if (!(std > 0)) return significant(value, 3);
  const decimals = Math.max(0, 1 - Math.floor(Math.log10(std)));
  return `${fixed(value, decimals)} ± ${fixed(std, decimals)}`;
}

export function lengths(value: number | readonly number[]): string {
  return typeof value === 'number' ? significant(value) : value.map((length) => significant(length)).join(' × ');
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** A share from 0 to 1, to the nearest percent. */
export function percent(share: number): string {
  return `${fixed(100 * share, 0)}%`;
}

/** A coordinate to the decimetre, with no grouping of digits. */
export function metres(value: number): string {
  return `${fixed(value, 1).replaceAll(',', '').replace(/\.0$/, '')} m`;
}

export function counted(count: number, noun: string): string {
  return `${fixed(count, 0)} ${noun}${count === 1 ? '' : 's'}`;
}

/** The unit that suits volumes up to `largest` m³, and its size in m³. */
export function volumeUnit(largest: number): { name: string; size: number } {
  return largest >= 1e7 ? { name: 'km³', size: 1e9 } : { name: 'm³', size: 1 };
}

export function volume(cubicMetres: number): string {
  const { name, size } = volumeUnit(cubicMetres);
  return `${significant(cubicMetres / size, 3)} ${name}`;
}

/** Such as `above 0.01 SI`. */
export function describeIntervals(intervals: readonly (readonly [number, number])[], unit: string): string {
  const bound = (value: number): string => String(value).replace('-', '−');
  const parts = intervals.map(([low, high]) => {
    if (!Number.isFinite(high)) return `above ${bound(low)}`;
    return Number.isFinite(low) ? `between ${bound(low)} and ${bound(high)}` : `below ${bound(high)}`;
  });
  return `${parts.join(' or ')} ${unit}`;
}

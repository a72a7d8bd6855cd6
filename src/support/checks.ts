import { InputError } from './errors.ts';

export function checkFinite(name: string, value: number): number {
  if (!Number.isFinite(value)) throw new InputError(`${name} must be a finite number, but it is ${value}.`);
  return value;
}

export function checkPositive(name: string, value: number): number {
  if (!(checkFinite(name, value) > 0)) throw new InputError(`${name} must be positive, but it is ${value}.`);
  return value;
}

export function checkInteger(name: string, value: number, least: number): number {
  if (!Number.isSafeInteger(value) || value < least) {
    throw new InputError(`${name} must be a whole number of at least ${least}, but it is ${value}.`);
  }
  return value;
}

/** A float64 copy of `values`, which must all be finite and, if `length` is given, that many. */
export function finiteArray(name: string, values: ArrayLike<number>, length?: number): Float64Array {
  if (typeof values?.length !== 'number') throw new InputError(`${name} must be an array of numbers.`);
  if (length !== undefined && values.length !== length) {
    throw new InputError(`${name} has ${values.length} entries, but ${length} are needed.`);
  }
  for (let i = 0; i < values.length; i++) {
    if (!Number.isFinite(values[i])) checkFinite(`${name}[${i}]`, values[i]);
  }
  return new Float64Array(values);
}

/** One positive value for each of `length` items, from one number or a list. */
export function positiveArray(name: string, values: number | ArrayLike<number>, length: number): Float64Array {
  if (typeof values === 'number') return new Float64Array(length).fill(checkPositive(name, values));
  const array = finiteArray(name, values, length);
  const bad = array.findIndex((value) => value <= 0);
  if (bad >= 0) checkPositive(`${name}[${bad}]`, array[bad]);
  return array;
}

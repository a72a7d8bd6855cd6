/** What the writers of unrolled AssemblyScript share. */

export function range(count: number, from = 0): number[] {
  return Array.from({ length: count }, (_, i) => from + i);
}

/** A function that calls `name` + key, for each of the keys. */
export function dispatcher(
  exported: string,
  name: string,
  keys: readonly number[],
  parameters: readonly string[],
): string {
  return `export function ${exported}(key: usize, ${parameters.map((parameter) => `${parameter}: usize`).join(', ')}): void {
    switch (<u32>key) { ${keys.map((key) => `case ${key}: ${name}${key}(${parameters.join(', ')}); break;`).join('\n')} }
  }`;
}

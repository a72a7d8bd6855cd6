/** Columns padded to their widest cell. The first `words` are aligned left, and the rest right. */
export function table(rows: readonly (readonly string[])[], words: number): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    column < words ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}

/** Labels beside their values. Those without a value are left out. */
export function facts(pairs: readonly (readonly [string, string | false | undefined])[]): string {
  return table(
    pairs.flatMap(([label, value]) => (value ? [[label, value]] : [])),
    2,
  );
}

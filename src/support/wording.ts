/** A length for a message: to the metre if it is large, else to three figures. */
export function metres(value: number): string {
  return String(Math.abs(value) >= 100 ? Math.round(value) : Number(value.toPrecision(3)));
}

/** Any other number for a message. */
export function brief(value: number, figures = 3): string {
  return String(Number(value.toPrecision(figures)));
}

/** A whole number, or its digits, with commas. Intl would do the same, but its first use loads megabytes of locale data. */
export function thousands(count: number | string): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function flagFor(key: string): string {
  return `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** A key's value as the command line and as a project file give it. The app words it as its own field. */
export function remedy(key: `${'mesh' | 'data' | 'field'}.${string}`, value: string | number | boolean): string {
  return `${flagFor(key.split('.')[1])} ${value} (${key} in a project file)`;
}

export function describeArea({ min, max }: { min: ArrayLike<number>; max: ArrayLike<number> }): string {
  // An area in degrees needs its decimals.
  const shown = (value: number): number => (Math.abs(value) > 360 ? Math.round(value) : Number(value.toFixed(3)));
  return `x from ${shown(min[0])} to ${shown(max[0])} and y from ${shown(min[1])} to ${shown(max[1])}`;
}

/** The name that takes the fewest edits to reach, whatever the case and punctuation. */
export function nearestName(word: string, names: readonly string[]): string {
  const plain = (name: string): string => name.toLowerCase().replace(/[_\s-]/g, '');
  const typed = plain(word).slice(0, 64);
  const costs = names.map(plain).map((name) => {
    const related = typed.length > 2 && (name.includes(typed) || (name.length > 2 && typed.includes(name)));
    return editDistance(typed, name) / Math.max(typed.length, name.length) / (related ? 4 : 1);
  });
  return names[costs.indexOf(Math.min(...costs))];
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a[i] !== b[j])));
    row = next;
  }
  return row[b.length];
}

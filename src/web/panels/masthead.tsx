import type { ComponentChildren, JSX } from 'preact';
import { dark, toggleTheme } from '../state/theme.ts';

/** The top of both pages. */
export function Masthead({
  title,
  children,
}: {
  readonly title: string;
  readonly children: ComponentChildren;
}): JSX.Element {
  const label = `Switch to the ${dark.value ? 'light' : 'dark'} theme`;
  return (
    <header class="masthead">
      <h1>
        <img src="icon.svg" alt="" width={22} height={22} />
        Lapilli
      </h1>
      <span class="title">{title}</span>
      {children}
      <button type="button" class="icon" aria-label={label} title={label} onClick={toggleTheme}>
        <svg viewBox="0 0 16 16" width={16} height={16} aria-hidden="true">
          <circle cx={8} cy={8} r={6.5} fill="none" stroke="currentColor" stroke-width={1.3} />
          <path d="M8 1.5a6.5 6.5 0 0 1 0 13z" fill="currentColor" />
        </svg>
      </button>
    </header>
  );
}

import type { Project } from './schema.ts';

/** Reads a project file, TOML or JSON. */
export declare function readProject(bytes: Uint8Array, name: string): Project;
/** Checks a project that was built in code or in a form. */
export declare function checkProject(value: unknown, name: string): Project;
/** Whether the argument of `invert` is a project file rather than a table of stations. */
export declare function isProjectFile(name: string): boolean;

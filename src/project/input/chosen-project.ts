import type { PartialPrior, Problem } from './problem.ts';
import type { Project } from './schema.ts';

export interface StationChoices {
  readonly topography?: string;
  readonly cell?: number;
  readonly noise?: number;
  /** Any other key of [data], such as `columns` or `decimal`. */
  readonly data?: Omit<NonNullable<Project['data']>, 'file'>;
}

/** The project for a table of stations alone. Pass it to `loadProblem`. */
export declare function projectForStations(file: string, choices?: StationChoices): Project;

export interface WriteOptions {
  /** Written in place of what the project left to be fitted. */
  readonly fitted?: PartialPrior & { readonly noise?: number };
  /** Turns a path of the project into one that is right from where the new file will be. */
  readonly relocate?: (path: string) => string;
}

/** A commented project file that loads to the same problem, and needs no file but the project's own. */
export declare function writeProjectToml(problem: Problem, options?: WriteOptions): string;

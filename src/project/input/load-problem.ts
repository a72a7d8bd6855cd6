import type { TaskOptions } from '../../support/task.ts';
import type { FileSource } from './file-source.ts';
import type { Problem } from './problem.ts';
import type { Project } from './schema.ts';

export interface LoadOptions extends TaskOptions {
  /** The project file's name, for messages. */
  readonly name?: string;
  /**
   * What must be there. `invert`, the default and also right for fitting, needs readings or boreholes. `forward`
   * needs the stations' positions alone. `design` needs a [design] section, which is loaded for no other purpose.
   */
  readonly purpose?: 'invert' | 'forward' | 'design';
}

export declare function loadProblem(project: Project, files: FileSource, options?: LoadOptions): Promise<Problem>;

import type { Resource } from './backend.ts';

export type Own = <R extends Resource>(resource: R) => R;

function disposeAll(resources: Resource[]): void {
  for (const resource of resources.reverse()) resource.dispose();
}

function ownInto(resources: Resource[]): Own {
  return (resource) => {
    resources.push(resource);
    return resource;
  };
}

/** Runs `body`, then frees whatever it passed to `own`, even if it fails. */
export async function scoped<T>(body: (own: Own) => Promise<T>): Promise<T> {
  const resources: Resource[] = [];
  try {
    return await body(ownInto(resources));
  } finally {
    disposeAll(resources);
  }
}

/** For building something out of resources: frees them if `build` fails, and otherwise leaves that to `release`. */
export async function assembled<T>(build: (own: Own, release: () => void) => Promise<T>): Promise<T> {
  const resources: Resource[] = [];
  const release = (): void => disposeAll(resources.splice(0));
  try {
    return await build(ownInto(resources), release);
  } catch (error) {
    release();
    throw error;
  }
}

/** Writes src/generated/: the shaders, the WebAssembly modules and the worker, each as a TypeScript module. */
import { generateAll } from './generate/all.ts';

await generateAll();

import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import type { Register } from './host.ts';
import { wholeNumber } from './options.ts';

/** The build puts the app beside the command. */
const APP = new URL('web/', import.meta.url);

export const view: Register = (program, host) => {
  program
    .command('view')
    .description('serve the browser app on this computer, and print its URL')
    .argument('[dir]', 'a result folder to open')
    .option('--port <n>', 'the port to listen on (default: any free one)', wholeNumber(0, 65_535))
    .action(async (result: string | undefined, { port }: { port?: number }) => {
      const { serveApp } = await import('../node/app-server.ts');
      const server = await serveApp({ app: fileURLToPath(APP), result, port });
      host.stdout.write(`${server.url}\n`);
      host.stderr.write('Open that address in a browser. Ctrl-C stops the server.\n');
      const { signal = new AbortController().signal } = host;
      if (!signal.aborted) await once(signal, 'abort');
      await server.close();
    });
};

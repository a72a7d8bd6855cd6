import { expose, proxy } from 'comlink';
import { Engine, type Listener } from './engine/engine.ts';
import type { DeviceKind } from './engine/protocol.ts';

function start(kind: DeviceKind, onProgress: Listener['onProgress'], onWarning: Listener['onWarning']): Engine {
  return proxy(
    new Engine(kind, {
      onProgress: (progress) => void onProgress(progress),
      onWarning: (text) => void onWarning(text),
    }),
  );
}

export type Start = typeof start;

expose(start);

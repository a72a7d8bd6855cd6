import { openCpuBackend } from '../../src/device/cpu/open.ts';
import { nodePlatform } from '../../src/node/open-device.ts';
import { describeConformance } from '../support/conformance.ts';

describeConformance('CPU, three threads', () => openCpuBackend(nodePlatform(), { threads: 3 }));
describeConformance('CPU, one thread, no FMA, small messages', () =>
  openCpuBackend(nodePlatform(), { threads: 1, fused: false, maxBufferBytes: 16384 }),
);

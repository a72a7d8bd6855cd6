import { readFileSync } from 'node:fs';
import { freemem, platform, totalmem } from 'node:os';
import { posix } from 'node:path';

type ReadText = (path: string) => string | undefined;

function readText(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}

const CGROUP_VERSIONS = [
  { member: /^0::(.*)$/m, root: '/sys/fs/cgroup', limit: 'memory.max', anonymous: /^anon (\d+)/m },
  {
    member: /^\d+:memory:(.*)$/m,
    root: '/sys/fs/cgroup/memory',
    limit: 'memory.limit_in_bytes',
    anonymous: /^total_rss (\d+)/m,
  },
];

/** The least room left in this process's control group or any above it. The file cache gives way, so it is room. */
export function containerRoom(read: ReadText = readText): number {
  let room = Infinity;
  for (const { member, root, limit, anonymous } of CGROUP_VERSIONS) {
    const group = member.exec(read('/proc/self/cgroup') ?? '')?.[1];
    if (group === undefined) continue;
    for (let path = posix.resolve('/', group); ; path = posix.dirname(path)) {
      const most = Number.parseInt(read(posix.join(root, path, limit)) ?? '', 10);
      const used = Number(anonymous.exec(read(posix.join(root, path, 'memory.stat')) ?? '')?.[1] ?? 0);
      if (most > 0) room = Math.min(room, most - used);
      if (path === '/') break;
    }
  }
  return room;
}

/** The resident memory that this process can reach without crowding the machine or its container. */
export function availableMemory(): number {
  // macOS counts its file cache as used, so little is ever "free" there.
  const free = platform() === 'darwin' ? Math.max(freemem(), totalmem() / 2) : freemem();
  return Math.floor(process.memoryUsage.rss() + 0.85 * Math.min(free, containerRoom()));
}

import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // Dawn crashes in worker threads.
    pool: 'forks',
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});

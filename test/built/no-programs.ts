// For the fast tests. One that reaches GDAL through the library, which its imports do not show, is skipped there.
import { beforeEach, type TestContext, vi } from 'vitest';

const running = vi.hoisted(() => ({ test: undefined as TestContext | undefined }));
beforeEach((test) => {
  running.test = test;
});

vi.mock('node:child_process', async (original) => ({
  ...(await original<object>()),
  execFile(program: string, args: string[]) {
    const message = `It starts ${[program, ...args].find((word) => !/prlimit|^-/.test(word))}.`;
    running.test?.skip(message);
    throw new Error(
      `${message} Import \`run\` or \`python\` in a test file that needs programs outside its tests.`,
    );
  },
}));

// `npm run test:fast`: the tests that start no other program, and so need no system packages.
import { defineConfig } from 'vitest/config';
import { fastTestFiles } from './test/built/fast-tests.ts';
import whole from './vitest.config.ts';

export default defineConfig({
  test: { ...whole.test, include: fastTestFiles(), setupFiles: 'test/built/no-programs.ts' },
});

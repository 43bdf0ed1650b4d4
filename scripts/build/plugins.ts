import { readFile } from 'node:fs/promises';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, relative, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build as bundle, type ImportKind, type Metafile, type Plugin } from 'esbuild';

/** From source, the explorer's assets are bundled on demand. A build holds the result, and so no esbuild. */
export const computedExplorer: Plugin = {
  name: 'computed-explorer',
  setup(build) {
    build.onLoad({ filter: /lib[\\/]http[\\/]explorer[\\/]assets\.ts$/ }, async ({ path }) => {
      const { explorerAssets } = await import(pathToFileURL(path).href);
      const assets = JSON.stringify(await explorerAssets());
      return { contents: `export async function explorerAssets() { return ${assets}; }`, loader: 'js' };
    });
  },
};

/**
 * Turns `import` statements of Node's own modules into `require`, which is quicker: importing `node:http` loads the
 * whole of fetch too. An `import()` stays as it is, because a chunk made from `require` has no named exports.
 */
export const requiredBuiltins: Plugin = {
  name: 'required-builtins',
  setup(build) {
    build.onResolve({ filter: /^(node:)?[a-z_/]+$/ }, ({ path, kind }) =>
      isBuiltin(path) && kind === 'import-statement' ? { path, namespace: 'builtin' } : undefined,
    );
    build.onLoad({ filter: /./, namespace: 'builtin' }, ({ path }) => ({
      contents: `module.exports = require(${JSON.stringify(path)});`,
    }));
  },
};

async function isCommonJs(path: string): Promise<boolean> {
  const { metafile } = await bundle({
    entryPoints: [path],
    format: 'esm',
    write: false,
    metafile: true,
    logLevel: 'silent',
  });
  return Object.values(metafile.inputs)[0].format === 'cjs';
}

/**
 * esbuild gives a CommonJS package that is loaded with `import()` only a default export, where Node finds its named
 * exports too. This puts a module in between that exports every name.
 */
export const namedCommonJsExports: Plugin = {
  name: 'named-commonjs-exports',
  setup(build) {
    build.onResolve({ filter: /^[^./]/ }, async ({ path, kind, importer, resolveDir, pluginData }) => {
      if (kind !== 'dynamic-import' || isBuiltin(path) || pluginData === 'resolving') return undefined;
      const found = await build.resolve(path, { kind, importer, resolveDir, pluginData: 'resolving' });
      if (!found.path || found.external || !(await isCommonJs(found.path))) return undefined;
      return { path: relative(build.initialOptions.absWorkingDir ?? '', found.path), namespace: 'commonjs' };
    });
    build.onLoad({ filter: /./, namespace: 'commonjs' }, async ({ path }) => {
      const file = resolve(build.initialOptions.absWorkingDir ?? '', path);
      const names = Object.keys(createRequire(import.meta.url)(file)).filter(
        (name) => /^[\w$]+$/.test(name) && name !== 'default',
      );
      const contents = `const all = require(${JSON.stringify(file)});
        export default all;
        ${names.map((name, at) => `const _${at} = all.${name}; export { _${at} as ${name} };`).join('')}`;
      return { contents, resolveDir: dirname(file) };
    });
  },
};

/** Half of zod is translations of its messages, which esbuild cannot prune. */
export const englishZod: Plugin = {
  name: 'english-zod',
  setup(build) {
    build.onLoad({ filter: /zod[\\/]v4[\\/]locales[\\/]index\.js$/ }, () => ({
      contents: "export { default as en } from './en.js';",
    }));
  },
};

/**
 * esbuild makes a chunk for each set of dynamic imports that share code, and Node takes most of a millisecond to
 * find each file. So every dynamic import is made to share all that `entry` loads at its start, which is then one
 * chunk. `metafile` is of a build without this plugin.
 */
export function oneStartingChunk(root: string, entry: string, { inputs }: Metafile): Plugin {
  const importsOf = (paths: string[], ...kinds: ImportKind[]): string[] =>
    paths.flatMap((from) =>
      inputs[from].imports.flatMap(({ path, kind, external }) =>
        !external && kinds.includes(kind) ? path : [],
      ),
    );
  const reachedFrom = (paths: string[], ...kinds: ImportKind[]): Set<string> => {
    const reached = new Set(paths);
    for (const path of reached) for (const next of importsOf([path], ...kinds)) reached.add(next);
    return reached;
  };
  const all = Object.keys(inputs);
  const starting = reachedFrom([entry], 'import-statement');
  // esbuild wraps in functions whatever CommonJS can reach, and those are then parsed twice.
  const commonJs = all.filter((path) => inputs[path].format !== 'esm');
  const wrapped = reachedFrom(commonJs, 'import-statement', 'require-call', 'dynamic-import');
  const marked = new Set(
    importsOf(all, 'dynamic-import')
      .filter((path) => !starting.has(path) && !wrapped.has(path))
      .map((path) => resolve(root, path)),
  );
  const imports = importsOf([entry], 'import-statement').map(
    (path) => `import ${JSON.stringify(resolve(root, path))};`,
  );
  return {
    name: 'one-starting-chunk',
    setup(build) {
      build.onLoad({ filter: /\.(ts|m?js)$/ }, async ({ path }) => {
        if (!marked.has(path)) return undefined;
        const contents = `${await readFile(path, 'utf8')}\n${imports.join('')}`;
        return { contents, loader: path.endsWith('.ts') ? 'ts' : 'js' };
      });
    },
  };
}

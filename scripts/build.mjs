// Bundles the command into dist/bin, each handler into dist/lambdas/NAME, and the console's pages into dist/web. Node
// starts one bundle several times faster than the hundreds of modules in it.
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';

const HANDLERS = ['trigger', 'control', 'worker', 'loader', 'configure', 'governance', 'expiry', 'task'];
const STALE_CHUNK_MS = 10 * 60_000;

const common = {
  bundle: true,
  platform: 'node',
  format: 'esm',
  target: 'node20',
  // Names stay, because Step Functions tells errors apart by them.
  minifyWhitespace: true,
  minifySyntax: true,
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
  logLevel: 'warning',
  write: false,
};

/** Replaces each file in one step, so that a command or another build running meanwhile never meets half of one. */
function replace(path, contents) {
  const partial = `dist/partial-${process.pid}`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(partial, contents, { mode: 0o755 });
  renameSync(partial, path);
}

async function bundle(options) {
  const { outputFiles } = await build({ ...common, ...options });
  for (const { path, contents } of outputFiles) replace(path, contents);
}

await Promise.all([
  bundle({
    entryPoints: ['bin/lakesmith.ts'],
    outdir: 'dist/bin',
    splitting: true,
    chunkNames: 'chunks/[name]-[hash]',
    // Native code, and what few commands load, stay packages.
    external: [
      '@duckdb/node-bindings',
      'iconv-lite',
      'mysql2',
      'mysql2/*',
      'oracledb',
      'pg',
      'pg-copy-streams',
      '@aws-sdk/*',
      '@smithy/*',
      '@aws-lambda-powertools/*',
    ],
  }),
  bundle({
    entryPoints: HANDLERS.map((name) => ({ in: `lambdas/${name}.ts`, out: `${name}/index` })),
    outdir: 'dist/lambdas',
    // Node logs the whole source line of an uncaught error, and a stack trace is no use without lines.
    minifyWhitespace: false,
    outExtension: { '.js': '.mjs' },
    // The SDK's ES modules let esbuild drop the commands that are not used.
    mainFields: ['module', 'main'],
    // The stack adds the binding for the processor that it deploys to. Only local runs load PostgreSQL.
    external: ['@duckdb/node-bindings-*', '*/postgres-warehouse.js'],
    // parquet-wasm is CommonJS, and looks for its WebAssembly beside itself.
    define: { __dirname: 'import.meta.dirname' },
  }),
  bundle({
    entryPoints: ['web/index.html', 'web/icon.svg', 'web/main.tsx', 'web/styles/main.css'],
    entryNames: '[name]',
    outdir: 'dist/web',
    platform: 'browser',
    target: 'es2023',
    minifyIdentifiers: true,
    banner: {},
    loader: { '.html': 'copy', '.svg': 'copy' },
  }),
]);
const wasm = createRequire(import.meta.url).resolve('parquet-wasm/node/parquet_wasm_bg.wasm');
replace('dist/lambdas/loader/parquet_wasm_bg.wasm', readFileSync(wasm));

// A command that started before this build may still load the chunks of the last one.
for (const name of readdirSync('dist/bin/chunks')) {
  const path = join('dist/bin/chunks', name);
  if (Date.now() - statSync(path, { throwIfNoEntry: false })?.mtimeMs > STALE_CHUNK_MS) rmSync(path, { force: true });
}

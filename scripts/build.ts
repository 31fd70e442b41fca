// Bundles ldb into dist/, with its types, its manual page, its tracers, and the licences of the
// packages that the bundle takes in.

import { isAscii } from 'node:buffer';
import { createHash } from 'node:crypto';
import {
  chmodSync,
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { type BuildOptions, build, type Plugin } from 'esbuild';
import ts from 'typescript';
import { SHELL_PRELUDE } from '../src/base/inheritance.ts';
import { packageFile } from '../src/base/paths.ts';
import { manualPage } from '../src/cli/reference.ts';
import { DEMANGLER } from '../src/symbols/table/demangle.ts';
import { nubDigest } from '../src/wire/nub/build.ts';
import { carryTracers, MUSL_NOTICE } from './tracers.ts';

const OUT = packageFile('dist');

/** Ink loads React's developer tools only when DEV is set, but imports them by name. */
const withoutDevtools: Plugin = {
  name: 'without-devtools',
  setup(bundler) {
    bundler.onLoad({ filter: /ink\/build\/devtools\.js$/ }, () => ({ contents: '' }));
  },
};

function licences(inputs: string[]): string {
  const folders = new Set(
    inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []),
  );
  const notice = (folder: string): string => {
    const { name, license } = JSON.parse(readFileSync(packageFile(folder, 'package.json'), 'utf8'));
    const file = readdirSync(packageFile(folder)).find((each) => /^licen[cs]e/i.test(each));
    const text = file ? readFileSync(packageFile(folder, file), 'utf8') : '';
    return `== ${name} (${license})\n\n${text}`;
  };
  return [...[...folders].sort().map(notice), MUSL_NOTICE].join('\n');
}

const COMMON = {
  absWorkingDir: packageFile(),
  bundle: true,
  platform: 'node',
  target: 'node20',
  minifyWhitespace: true,
  minifySyntax: true,
  define: { NUB_DIGEST: JSON.stringify(nubDigest()) },
} satisfies BuildOptions;

/** ws works without these native helpers. */
const OPTIONAL = ['bufferutil', 'utf-8-validate'];

const asScript = (entry: string, name: string, banner: string, options: BuildOptions) =>
  build({
    ...COMMON,
    entryPoints: [entry],
    outfile: join(OUT, name),
    format: 'cjs',
    banner: {
      js: `${banner}"use strict";const _url=require('node:url').pathToFileURL(__filename).href;`,
    },
    ...options,
    define: { ...COMMON.define, 'import.meta.url': '_url', ...options.define },
  });

rmSync(OUT, { recursive: true, force: true });
const { metafile } = await build({
  ...COMMON,
  entryPoints: { main: 'src/cli/main.ts', index: 'src/index.ts' },
  outdir: OUT,
  splitting: true,
  format: 'esm',
  metafile: true,
  external: OPTIONAL,
  define: { ...COMMON.define, 'process.env.NODE_ENV': '"production"' },
  // The CommonJS packages in the bundle ask for Node's own modules by require.
  banner: {
    js: "import{createRequire as _cr}from'node:module';const require=_cr(import.meta.url);",
  },
  plugins: [withoutDevtools],
});

await asScript('src/engine/catalogue/worker.ts', 'catalogue.cjs', '', {});

// The launcher reads the script as Latin-1, so there must be nothing but ASCII in it.
await asScript('src/cli/main.ts', 'script.cjs', '', {
  external: [...OPTIONAL, '../tui/*'],
  supported: { 'dynamic-import': false },
  legalComments: 'none',
});
const script = readFileSync(join(OUT, 'script.cjs'));
if (!isAscii(script)) throw new Error('the script is not all ASCII');
const define = {
  SCRIPT_DIGEST: JSON.stringify(createHash('sha256').update(script).digest('hex').slice(0, 16)),
};
await asScript('src/cli/launcher.ts', 'ldb.cjs', SHELL_PRELUDE, { define });
chmodSync(join(OUT, 'ldb.cjs'), 0o755);

/** Of the engine's interface, the library exports only the records. */
const DECLARED = { 'index.d.ts': 'index.ts', 'engine/index.d.ts': 'engine/records/records.ts' };
for (const [name, source] of Object.entries(DECLARED)) {
  const text = readFileSync(packageFile('src', source), 'utf8');
  const { outputText } = ts.transpileDeclaration(text, {});
  mkdirSync(dirname(join(OUT, name)), { recursive: true });
  writeFileSync(join(OUT, name), outputText.replaceAll(".ts';", ".js';"));
}
await carryTracers();
copyFileSync(packageFile(DEMANGLER.source), packageFile(DEMANGLER.bundled));
writeFileSync(join(OUT, 'ldb.1'), manualPage());
writeFileSync(
  join(OUT, 'licences.txt'),
  licences([...Object.keys(metafile.inputs), DEMANGLER.source]),
);

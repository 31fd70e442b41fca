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
import { type BuildOptions, build, transform } from 'esbuild';
import ts from 'typescript';
import { SHELL_PRELUDE } from '../src/base/inheritance.ts';
import { packageFile } from '../src/base/paths.ts';
import { manualPage } from '../src/cli/reference.ts';
import { DEMANGLER } from '../src/symbols/table/demangle.ts';
import { nubDigest } from '../src/wire/nub/build.ts';
import { quickInk } from './ink.ts';
import { carryTracers, MUSL_NOTICE } from './tracers.ts';

const OUT = packageFile('dist');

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

const SCRIPT_HEAD = `"use strict";const _url=require('node:url').pathToFileURL(__filename).href;`;
const IN_SCRIPT = { ...COMMON.define, 'import.meta.url': '_url' };

const asScript = (entry: string, name: string, banner: string, options: BuildOptions) =>
  build({
    ...COMMON,
    entryPoints: [entry],
    outfile: join(OUT, name),
    format: 'cjs',
    banner: { js: banner + SCRIPT_HEAD },
    ...options,
    define: { ...IN_SCRIPT, ...options.define },
  });

/** esbuild escapes other characters everywhere but in regular expressions. */
const inAscii = (code: string): string =>
  code.replace(
    /[\u0080-\uffff]/g,
    (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

/** Ink awaits at its top level, which a script cannot. But it is imported dynamically, and so in
 * one module with all the rest its awaits end up inside functions. That module is then made a
 * script. Gives the files that went into it. */
async function buildScreen(): Promise<string[]> {
  const { outputFiles, metafile } = await build({
    ...COMMON,
    entryPoints: ['src/cli/main.ts'],
    format: 'esm',
    write: false,
    metafile: true,
    external: OPTIONAL,
    legalComments: 'none',
    supported: { 'dynamic-import': false },
    define: { ...IN_SCRIPT, 'process.env.NODE_ENV': '"production"' },
    plugins: [quickInk],
    inject: ['scripts/lazy-segmenter.ts'],
  });
  const options = { format: 'cjs', platform: 'node', minifyWhitespace: true } as const;
  const { code } = await transform(outputFiles[0]?.text ?? '', options);
  writeFileSync(join(OUT, 'screen.cjs'), SCRIPT_HEAD + inAscii(code));
  return Object.keys(metafile.inputs);
}

function digestOfScripts(names: string[]): string {
  const hash = createHash('sha256');
  for (const name of names) {
    const script = readFileSync(join(OUT, name));
    // The launcher reads it as Latin-1.
    if (!isAscii(script)) throw new Error(`${name} is not all ASCII`);
    hash.update(script);
  }
  return hash.digest('hex').slice(0, 16);
}

rmSync(OUT, { recursive: true, force: true });
await build({
  ...COMMON,
  entryPoints: { index: 'src/index.ts' },
  outdir: OUT,
  splitting: true,
  format: 'esm',
  external: OPTIONAL,
  // The CommonJS packages in the bundle ask for Node's own modules by require.
  banner: {
    js: "import{createRequire as _cr}from'node:module';const require=_cr(import.meta.url);",
  },
});
await asScript('src/engine/catalogue/worker.ts', 'catalogue.cjs', '', {});
await asScript('src/cli/main.ts', 'script.cjs', '', {
  external: [...OPTIONAL, '../tui/*'],
  supported: { 'dynamic-import': false },
  legalComments: 'none',
});
const inputs = await buildScreen();
const define = { SCRIPT_DIGEST: JSON.stringify(digestOfScripts(['script.cjs', 'screen.cjs'])) };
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
writeFileSync(join(OUT, 'licences.txt'), licences([...inputs, DEMANGLER.source]));

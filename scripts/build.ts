// Bundles ldb into dist/, with its types, its manual page, and the licences
// of the packages that the bundle takes in.

import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { build, type Plugin } from 'esbuild';
import ts from 'typescript';
import { packageFile } from '../src/base/paths.ts';
import { manualPage } from '../src/cli/reference.ts';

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
    return `== ${name} (${license})\n\n${file ? readFileSync(packageFile(folder, file), 'utf8') : ''}`;
  };
  return [...folders].sort().map(notice).join('\n');
}

rmSync(OUT, { recursive: true, force: true });
const { metafile } = await build({
  absWorkingDir: packageFile(),
  entryPoints: { ldb: 'src/cli/main.ts', index: 'src/index.ts' },
  outdir: OUT,
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  minifyWhitespace: true,
  minifySyntax: true,
  metafile: true,
  // ws works without its optional native helpers.
  external: ['bufferutil', 'utf-8-validate'],
  define: { 'process.env.NODE_ENV': '"production"' },
  // The CommonJS packages in the bundle ask for Node's own modules by require.
  banner: {
    js: "import{createRequire as _cr}from'node:module';const require=_cr(import.meta.url);",
  },
  plugins: [withoutDevtools],
});

const entry = join(OUT, 'ldb.js');
writeFileSync(entry, `#!/usr/bin/env node\n${readFileSync(entry, 'utf8')}`);
chmodSync(entry, 0o755);
for (const name of ['index', 'engine/records']) {
  const { outputText } = ts.transpileDeclaration(
    readFileSync(packageFile('src', `${name}.ts`), 'utf8'),
    {},
  );
  mkdirSync(dirname(join(OUT, name)), { recursive: true });
  writeFileSync(join(OUT, `${name}.d.ts`), outputText.replaceAll(".ts';", ".js';"));
}
writeFileSync(join(OUT, 'ldb.1'), manualPage());
writeFileSync(join(OUT, 'licences.txt'), licences(Object.keys(metafile.inputs)));

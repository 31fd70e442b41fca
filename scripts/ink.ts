// What the bundle changes in the packages that Ink depends on, so that the screen opens quickly.

import { readFileSync } from 'node:fs';
import type { Plugin } from 'esbuild';
import { packageFile } from '../src/base/paths.ts';

/** Yoga has its WebAssembly in a data URL, and to fetch that would load Node's whole HTTP client.
 * It is given the bytes instead, by Emscripten's `wasmBinary`. */
function yogaWithBinary(source: string): string {
  const [url, encoded] = /"data:application\/octet-stream;base64,([^"]+)"/.exec(source) ?? [];
  const exported = 'export default loadYoga;';
  if (!url || !source.includes(exported)) throw new Error("Yoga's loader has changed");
  const withBytes = `export default () => loadYoga({ wasmBinary: Buffer.from("${encoded}", "base64") });`;
  return source
    .replace(url, '"data:application/octet-stream;base64,"')
    .replace(exported, withBytes);
}

export const quickInk: Plugin = {
  name: 'quick-ink',
  setup(bundler) {
    // Ink loads React's developer tools only when DEV is set, but imports them by name.
    bundler.onLoad({ filter: /ink\/build\/devtools\.js$/ }, () => ({ contents: '' }));
    bundler.onLoad({ filter: /yoga-wasm-base64-esm\.js$/ }, ({ path }) => ({
      contents: yogaWithBinary(readFileSync(path, 'utf8')),
    }));
    bundler.onResolve({ filter: /^string-width$/ }, () => ({
      path: packageFile('src/tui/terminal/width.ts'),
    }));
  },
};

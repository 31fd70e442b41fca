// The linker's names for C++'s and Rust's functions and variables, as their sources write them. The
// work is done by the WebAssembly of gecko-profiler-demangle, which is loaded when first needed.

import { readFileSync } from 'node:fs';
import { cached, lazy } from '../../base/lazy.ts';
import { isFile, packageFile } from '../../base/paths.ts';
import { outerPlaces } from './qualified-names.ts';

/** Where the package keeps its code, and where the bundle has a copy. */
export const DEMANGLER = {
  source: 'node_modules/gecko-profiler-demangle/index_bg.wasm',
  bundled: 'dist/demangle.wasm',
};

interface Demangler {
  memory: { buffer: ArrayBuffer };
  __wbindgen_malloc(size: number, alignment: number): number;
  __wbindgen_free(address: number, size: number, alignment: number): void;
  /** It frees its argument. */
  demangle_any(address: number, size: number): [address: number, size: number];
}

/** Node's types leave it out. */
declare const WebAssembly: {
  Module: new (code: Buffer) => object;
  Instance: new (module: object, imports: object) => { exports: Demangler };
};

const compiled = lazy(() => {
  const bundled = packageFile(DEMANGLER.bundled);
  return new WebAssembly.Module(
    readFileSync(isFile(bundled) ? bundled : packageFile(DEMANGLER.source)),
  );
});

/** The package's own wrapper can be loaded only asynchronously. Its one import sets up a table of
 * JavaScript objects, which demangling does not use. */
const IMPORTS = { './index_bg.js': { __wbindgen_init_externref_table() {} } };

let demangler: Demangler | undefined;

function callDemangler(name: string): string {
  demangler ??= new WebAssembly.Instance(compiled(), IMPORTS).exports;
  try {
    const size = Buffer.byteLength(name);
    const at = demangler.__wbindgen_malloc(size, 1);
    Buffer.from(demangler.memory.buffer, at, size).write(name);
    const [address, length] = demangler.demangle_any(at, size);
    const text = Buffer.from(demangler.memory.buffer, address, length).toString();
    demangler.__wbindgen_free(address, length, 1);
    // What it cannot read it gives back without the first underscore.
    return text === name.slice(1) ? name : text;
  } catch {
    // A name that nests too deeply makes it trap, and leaves its heap in doubt.
    demangler = undefined;
    return name;
  }
}

/** In the words of c++filt, where the package has a notation of its own. */
const inUsualWords = (text: string): string =>
  text
    // LTO's mark on what is private to a unit says nothing to its reader.
    .replace(/ \[clone \.lto_priv\.\d+\]/, '')
    .replace(/^\{vtable\((.*)\)\}$/, 'vtable for $1')
    .replace(/^\{vtt\((.*)\)\}$/, 'VTT for $1')
    .replace(/^\{virtual override thunk\(\{offset[^}]*\}, (.*)\)\}$/, 'non-virtual thunk to $1')
    .replace(/^\{virtual override thunk\(\{virtual [^}]*\}, (.*)\)\}$/, 'virtual thunk to $1');

export const isMangled = (name: string): boolean => /^_(Z|R[A-Z])/.test(name);

const known = new Map<string, string>();

/** Any other name is left as it is. */
export const demangle = (name: string): string =>
  isMangled(name) ? cached(known, name, () => inUsualWords(callDemangler(name))) : name;

export interface Signature {
  name: string;
  /** With their parentheses, and any `const` after them. */
  parameters?: string;
}

/** Parts a function's name from its parameters, and drops a note such as `[clone .cold]`. */
export function splitSignature(text: string): Signature {
  const whole = text.replace(/ \[clone [^\]]*\]|\[abi:\w+\]/g, '');
  const at = [...outerPlaces(whole)].findLast((place) => whole[place] === '(');
  const isList = at && /\)(\s*(const|volatile|&))*$/.test(whole);
  return isList
    ? { name: whole.slice(0, at).trimEnd(), parameters: whole.slice(at) }
    : { name: whole };
}

/** As debug information would name it: demangled, and without parameters. */
export const sourceName = (name: string): string =>
  isMangled(name) ? splitSignature(demangle(name)).name : name;

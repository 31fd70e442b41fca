// The run-time libraries of the languages that have one which ldb must know.

import type { Module } from '../symbols/module.ts';
import type { Runtime } from './common/runtime.ts';
import { CXX_RUNTIME } from './cxx/runtime.ts';
import { RUST_RUNTIME } from './rust/runtime.ts';

/** By the names that units give their languages. */
const RUNTIMES = new Map<string | undefined, Runtime>([
  ['c++', CXX_RUNTIME],
  ['rust', RUST_RUNTIME],
]);

export const runtimeOf = (language: string | undefined): Runtime | undefined =>
  RUNTIMES.get(language);

/** An exception passes through frames of any language, so every process may have each of these. */
export const EXCEPTION_RUNTIMES = [...RUNTIMES.values()].flatMap((each) => each.exceptions ?? []);

export const panicSymbolsOf = (module: Module): string[] =>
  [...RUNTIMES.values()].flatMap((each) => each.panicSymbols?.(module) ?? []);

// The static tracers that the package carries, so that its users need no C compiler.

import { copyFileSync } from 'node:fs';
import { MACHINES } from '../src/arch/all/machines.ts';
import { messageOf } from '../src/base/errors.ts';
import { findOnPath } from '../src/base/paths.ts';
import { carriedTracer, compileStandAlone, findCompiler } from '../src/wire/nub/build.ts';

export const MUSL_NOTICE = `== musl (MIT), which is linked into the tracers

Copyright 2005-2020 Rich Felker and many other contributors. The terms are those of ldb's LICENSE.
`;

/** For arm-linux-gnueabihf it is arm-linux-musleabihf-gcc. */
const muslCompilerFor = (triple: string): string | undefined =>
  findOnPath(`${triple.replace('-gnu', '-musl')}-gcc`);

function nativeCompiler(): string {
  const musl = findOnPath('musl-gcc');
  if (musl) return musl;
  console.error("There is no musl-gcc, so the tracer is linked with the system's C library.");
  return findCompiler();
}

/** The compiled file is cached by the digest of its source, so this is quick after the first time.
 * A failure is only reported, since ldb compiles a tracer that it does not carry. */
async function carry(processor: string, chooseCompiler: () => string): Promise<void> {
  try {
    copyFileSync(await compileStandAlone(chooseCompiler()), carriedTracer(processor));
  } catch (error) {
    console.error(`The package has no tracer for ${processor}: ${messageOf(error)}`);
  }
}

/** For this machine, and for each other that has a musl cross compiler here. */
export async function carryTracers(): Promise<void> {
  await carry(process.arch, nativeCompiler);
  for (const { names } of MACHINES) {
    if (!names.node || names.node === process.arch) continue;
    const compiler = muslCompilerFor(names.triple);
    if (compiler) await carry(names.node, () => compiler);
  }
}

// What the dynamic linker passes to an indirect function's resolver.

import type { Argument } from '../calls/calls.ts';
import { AUX, parseAuxiliaryVector } from '../modules/module-files.ts';
import type { Process } from '../target/process.ts';

/** The processor's capabilities, by which most machines' resolvers choose. Others ignore them. */
export async function resolverArguments({ wire, linker, memory }: Process): Promise<Argument[]> {
  const { auxiliaryVector } = await wire.describe();
  const capabilities = parseAuxiliaryVector(auxiliaryVector, linker.main.elf).get(AUX.HWCAP);
  return [{ bytes: memory.encode(capabilities ?? 0n), type: linker.types.sizeType }];
}

// Starting a program that has no operating system, under its machine's simulator.

import type { Simulator } from '../../arch/simulator.ts';
import { sameBytes } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { PT } from '../../symbols/elf/file.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Launch } from '../../wire/nub/tracer.ts';
import type { Wire } from '../../wire/wire.ts';
import { maskSizeAt, pastMask } from '../machine/entry-masks.ts';

export async function launchSimulated(
  linker: Linker,
  simulator: Simulator,
  launch: Launch,
): Promise<Wire> {
  const { main, machine } = linker;
  const { elf } = main;
  const loaded = elf.segments().filter(({ type }) => type === PT.LOAD);
  if (elf.segment(PT.INTERP) || loaded.length === 0)
    throw new LdbError(`${main.name} cannot run alone; link it with -static -nostdlib`);
  const image = {
    segments: loaded.map(({ address, offset, fileSize }) => {
      return { address: BigInt(address), bytes: elf.read(offset, fileSize) };
    }),
    end: BigInt(Math.max(...loaded.map(({ address, size }) => address + size))),
    entry: pastMask(linker, BigInt(elf.entry)),
    expectsFrame: maskSizeAt(linker, BigInt(elf.entry)) > 0,
    hasCode(address: bigint, code: Uint8Array): boolean {
      const isCode = elf.sections().length === 0 || elf.isCode(Number(address));
      const filed = isCode && main.code(Number(address), code.length);
      return !!filed && sameBytes(filed, code);
    },
  };
  const { launchUnderSimh } = await import('../../wire/simh/launch.ts');
  return launchUnderSimh(machine, simulator, image, launch);
}

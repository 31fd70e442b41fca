// Instructions as text, by Capstone, which is loaded only when it is first needed.

import { createRequire } from 'node:module';
import type { Machine } from '../../arch/machine.ts';
import { hex } from '../../base/bytes.ts';
import { attempt } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { settle } from '../../base/pending.ts';
import { type Memory, unreadable } from '../../memory/memory.ts';
import type { Linker } from '../../symbols/linker.ts';

interface Decoder {
  option(option: unknown, value: unknown): void;
  disasm(
    bytes: Uint8Array,
    address: bigint,
    count: number,
  ): { size: number; mnemonic: string; op_str: string }[];
}

type Capstone = Record<string, number> & {
  Capstone: new (architecture: unknown, mode: number) => Decoder;
};

export interface Instruction {
  address: bigint;
  size: number;
  text: string;
}

const decoders = new Map<Machine, Promise<Decoder>>();

async function openDecoder({
  capstone: { architecture, modes, syntax },
}: Machine): Promise<Decoder> {
  const load = createRequire(import.meta.url)('@alexaltea/capstone-js') as () => Promise<Capstone>;
  const capstone = await load();
  const decoder = new capstone.Capstone(
    capstone[architecture],
    modes.reduce((all, mode) => all | (capstone[mode] ?? 0), 0),
  );
  if (syntax) decoder.option(capstone.OPT_SYNTAX, capstone[syntax]);
  return decoder;
}

/** As many of the bytes of an instruction as can be read. */
function bytesAt(memory: Memory, address: bigint, longest: number): Uint8Array | undefined {
  for (let size = longest; size > 0; size--) {
    const bytes = attempt(() => memory.fetch('c', address, size));
    if (bytes) return bytes;
  }
  return undefined;
}

function nameOf(linker: Linker, address: bigint): string | undefined {
  const site = linker.siteAt(address);
  return site.procedure() ? site.label() : linker.addressName(address);
}

function decode(decoder: Decoder, linker: Linker, bytes: Uint8Array, address: bigint): Instruction {
  try {
    const [{ size, mnemonic, op_str: operands }] = decoder.disasm(bytes, address, 1) as [
      ReturnType<Decoder['disasm']>[0],
    ];
    const target = linker.machine.addressIn(operands, address + BigInt(size));
    const name = target === undefined ? undefined : nameOf(linker, target);
    return {
      address,
      size,
      text: `${mnemonic.padEnd(7)} ${operands}${name ? ` <${name}>` : ''}`.trim(),
    };
  } catch (error) {
    if (typeof error !== 'string') throw error; // Capstone throws a string at bytes it does not know
    return { address, size: linker.machine.trap.length, text: `(bad)   ${hex(bytes[0] ?? 0)}` };
  }
}

/** Up to `count` instructions, and none that starts at or after `end`. */
export async function disassemble(
  linker: Linker,
  memory: Memory,
  start: bigint,
  count: number,
  end?: bigint,
): Promise<Instruction[]> {
  const { machine } = linker;
  const decoder = await cached(decoders, machine, () => openDecoder(machine));
  const instructions: Instruction[] = [];
  for (let address = start; instructions.length < count && (end === undefined || address < end); ) {
    const bytes = await settle(() => bytesAt(memory, address, machine.longestInstruction));
    if (!bytes && address === start) throw unreadable(address);
    if (!bytes) break;
    const instruction = decode(decoder, linker, bytes, address);
    instructions.push(instruction);
    address += BigInt(instruction.size);
  }
  return instructions;
}

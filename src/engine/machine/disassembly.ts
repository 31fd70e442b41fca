// Instructions as text, by Capstone, which is loaded only when it is first needed.

import { createRequire } from 'node:module';
import type { Flow, Listed } from '../../arch/instruction.ts';
import type { Machine } from '../../arch/machine.ts';
import { hex, toUnsigned } from '../../base/bytes.ts';
import { attempt } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { settle } from '../../base/pending.ts';
import { type Memory, unreadable } from '../../memory/memory.ts';
import type { Linker } from '../../symbols/linker.ts';
import { codeAt, flowOf, setAt } from './code.ts';
import { listerFrom } from './listing.ts';

interface Decoded {
  address: number | bigint;
  mnemonic: string;
  op_str: string;
}

interface Decoder {
  option(option: unknown, value: unknown): void;
  disasm(bytes: Uint8Array, address: bigint, count: number): Decoded[];
}

type Capstone = Record<string, number> & {
  Capstone: new (architecture: unknown, mode: number) => Decoder;
};

export interface Instruction {
  address: bigint;
  size: number;
  bytes: Uint8Array;
  text: string;
  /** The address that it leads to or refers to. If that has a name, the text ends with it. */
  named?: bigint | undefined;
}

/** The machines that have only one syntax ignore this. */
export type Syntax = 'att' | 'intel';

export interface Code {
  linker: Linker;
  memory: Memory;
  syntax: Syntax;
}

const decoders = new Map<string, Promise<Decoder>>();

async function openDecoder(machine: Machine, modes: string[], syntax: Syntax): Promise<Decoder> {
  const { architecture = '', syntax: att } = machine.capstone ?? {};
  const load = createRequire(import.meta.url)('@alexaltea/capstone-js') as () => Promise<Capstone>;
  const capstone = await load();
  const modeBits = modes.reduce((all, mode) => all | (capstone[mode] ?? 0), 0);
  const decoder = new capstone.Capstone(capstone[architecture], modeBits);
  if (att && syntax === 'att') decoder.option(capstone.OPT_SYNTAX, capstone[att]);
  return decoder;
}

function nameOf(linker: Linker, address: bigint): string | undefined {
  const site = linker.siteAt(address);
  return site.procedure() ? site.label() : linker.addressName(address);
}

function instructionOf(linker: Linker, code: Buffer, address: bigint, listed: Listed): Instruction {
  const { mnemonic, operands, size, named } = listed;
  const name = named === undefined ? undefined : nameOf(linker, named);
  const text = `${mnemonic.padEnd(7)} ${operands}${name ? ` <${name}>` : ''}`.trim();
  return { address, size, bytes: code.subarray(0, size), named, text };
}

interface Fetched {
  code: Buffer;
  flow: Flow;
  /** The code from its guard on, without which its condition would not be shown. */
  lead: Buffer;
}

/** Lengths and targets come from ldb's own decoder: Capstone misjudges some lengths, and shows some
 * targets as offsets. */
function decode(
  decoder: Decoder,
  linker: Linker,
  { code, flow, lead }: Fetched,
  address: bigint,
): Instruction {
  const { machine } = linker;
  const { size: whole, slot, target } = flow;
  const size = slot ? whole / 2 : whole; // a delay slot is listed by itself
  const bytes = code.subarray(0, size);
  if (linker.codeMap.isData(address) && size === machine.wordSize)
    return {
      address,
      size,
      bytes,
      text: `.word   ${hex(toUnsigned(bytes, machine.littleEndian))}`,
    };
  const asBytes = { address, size, bytes, text: `.byte   ${[...bytes].map(hex).join(', ')}` };
  if (linker.codeMap.isData(address)) return asBytes;
  try {
    const start = address - BigInt(lead.length);
    const decoded = decoder.disasm(Buffer.concat([lead, bytes]), start, lead.length + 1);
    const { mnemonic, op_str: given } = decoded.find(
      (each) => lead.length === 0 || BigInt(each.address) === address,
    ) as Decoded;
    const operands = target === undefined ? given : given.replace(/[#$]?-?\w+$/, hex(target));
    const named = target ?? machine.addressIn?.(operands, address + BigInt(size));
    return instructionOf(linker, code, address, { mnemonic, operands, size, named });
  } catch (error) {
    // Capstone throws these at bytes that it does not know.
    if (typeof error !== 'string' && !(error instanceof TypeError)) throw error;
    return asBytes;
  }
}

/** Memory comes before the file, since the user or the program may have patched the code. */
function fetchCurrent(linker: Linker, memory: Memory, address: bigint): Fetched | undefined {
  const program = { linker, memory };
  const bytes = attempt(() => memory.fetch('c', address, linker.machine.longestInstruction));
  const code = bytes ? Buffer.from(bytes) : codeAt(program, address);
  if (!code) return undefined;
  const flow = flowOf(program, code, address);
  const lead = flow.guard ? codeAt(program, address - BigInt(flow.guard), flow.guard) : undefined;
  return { code, flow, lead: lead ?? Buffer.alloc(0) };
}

/** Up to `count` instructions, and none that starts at or after `end`. */
export async function disassemble(
  { linker, memory, syntax }: Code,
  start: bigint,
  count: number,
  end?: bigint,
): Promise<Instruction[]> {
  const { machine } = linker;
  const instructions: Instruction[] = [];
  let address = linker.codeMap.addressFrom(start);
  const list = machine.listing && listerFrom(linker, machine.listing, address);
  const read = async (fetched: Fetched): Promise<Instruction> => {
    if (list) return instructionOf(linker, fetched.code, address, list(fetched.code, address));
    const { modes = [] } = setAt(linker, address) ?? machine.capstone ?? {};
    const decoder = await cached(decoders, `${machine.name} ${modes} ${syntax}`, () =>
      openDecoder(machine, modes, syntax),
    );
    return decode(decoder, linker, fetched, address);
  };
  while (instructions.length < count && (end === undefined || address < end)) {
    const fetched = await settle(() => fetchCurrent(linker, memory, address));
    if (!fetched && instructions.length === 0) throw unreadable(address);
    if (!fetched) break;
    const instruction = await read(fetched);
    instructions.push(instruction);
    address += BigInt(instruction.size);
  }
  return instructions;
}

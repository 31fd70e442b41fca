// Blocks of memory, and runs of instructions, at any address.

import { alignDown } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { unreadable } from '../../memory/memory.ts';
import { instructionBefore } from '../machine/backwards.ts';
import { disassemble, type Instruction } from '../machine/disassembly.ts';
import type { ViewNeeds } from './needs.ts';
import { type FoundPlace, foundPlace } from './places.ts';

/** Memory is taken to be mapped in pieces no smaller than this. */
const PAGE_SIZE = 4096;

export interface Block {
  bytes: Uint8Array;
  /** How many of the bytes that were asked for follow those, and cannot be read. */
  unreadable: number;
}

/** It bypasses the cache, which would otherwise keep it all. */
export async function blockAt(
  { debuggee, queue }: ViewNeeds,
  start: bigint,
  count: number,
): Promise<Block> {
  const { wire, machine } = debuggee.live();
  const end = start + BigInt(count);
  const top = 1n << BigInt(8 * machine.wordSize);
  const read = async (from: bigint, to: bigint): Promise<Uint8Array> => {
    queue.checkCancelled();
    return from < top ? wire.read(from, Number((to < top ? to : top) - from)) : new Uint8Array();
  };
  const pieces: Uint8Array[] = [];
  let address = start;
  while (address < end) {
    const piece = await read(address, end);
    if (piece.length === 0) break;
    pieces.push(piece);
    address += BigInt(piece.length);
  }
  let next = address;
  do next = alignDown(next, PAGE_SIZE) + BigInt(PAGE_SIZE);
  while (next < end && (await read(next, next + 1n)).length === 0);
  return { bytes: Buffer.concat(pieces), unreadable: Number((next < end ? next : end) - address) };
}

export interface PlacedInstruction extends Instruction {
  /** Of the function that begins here. */
  symbol: string | undefined;
  place: FoundPlace | undefined;
}

/** The address of the earliest of up to `count` instructions that are known to come before one. */
async function earliestBefore(
  program: Parameters<typeof instructionBefore>[0],
  address: bigint,
  count: number,
): Promise<bigint> {
  let start = address;
  for (let left = count, stride = count; stride > 0; stride = Math.min(stride, left)) {
    const found = await settle(() => attempt(() => instructionBefore(program, start, stride)));
    const isReadable = (at: bigint) => attempt(() => program.memory.fetch('c', at, 1));
    if (found !== undefined && found >= 0n && (await settle(() => isReadable(found)))) {
      start = found;
      left -= stride;
    } else stride = Math.floor(stride / 2);
  }
  return start;
}

/** Up to so many instructions before an address, and so many from it on. There are fewer where
 * memory ends, or where it is not known how the earlier ones begin. */
export async function instructionsAround(
  parts: ViewNeeds,
  address: bigint,
  counts: { before: number; after: number },
): Promise<{ before: PlacedInstruction[]; after: PlacedInstruction[] }> {
  const { linker, memory } = parts.debuggee.live();
  const code = { linker, memory, syntax: parts.debuggee.syntax };
  const placed = (instruction: Instruction): PlacedInstruction => {
    const site = linker.siteAt(instruction.address);
    const symbol = site.functionStart === instruction.address ? site.functionName : undefined;
    return { ...instruction, symbol, place: foundPlace(parts, site.row(), site.module) };
  };
  const run = async (start: bigint, count: number, end?: bigint) => {
    try {
      return (await disassemble(code, start, count, end)).map(placed);
    } catch (error) {
      if (error instanceof LdbError) return []; // not even the first can be read
      throw error;
    }
  };
  const start = await earliestBefore(code, address, counts.before);
  return {
    before: await run(start, counts.before, address),
    after: await run(address, counts.after),
  };
}

/** Nothing is written unless all of the range is mapped. */
export async function storeBlock(parts: ViewNeeds, start: bigint, bytes: Uint8Array) {
  const process = parts.debuggee.runnable();
  const { length } = (await blockAt(parts, start, bytes.length)).bytes;
  if (length < bytes.length) throw unreadable(start + BigInt(length));
  await process.memory.store('d', start, bytes).finally(() => process.forgetStacks());
}

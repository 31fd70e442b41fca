// The instructions that a patch's jump covers, and copies of them that run at another address.

import { hex } from '../../base/bytes.ts';
import { type Flow, NO_EFFECTS } from '../instruction.ts';
import { type Patch, type PatchSite, Unpatchable } from '../patch.ts';
import { decoder } from '../x86/decode.ts';
import { type Encoding, parse } from '../x86/encoding.ts';
import { type Assembler, Label } from './patch-assembler.ts';

const JUMP_SIZE = 5;
/** A prefix that does nothing to a jump, but make it longer. */
const PADDING_PREFIX = 0x2e;
const MOST_PREFIXES = 3;
/** As much as the longest jump can cover. */
const LONGEST_COVERED = JUMP_SIZE + MOST_PREFIXES - 1 + 15;

const decode = decoder(8, []);

interface Instruction {
  address: bigint;
  bytes: Buffer;
  encoding: Encoding;
  flow: Flow;
}

export interface Covered extends Pick<Patch, 'jump' | 'guards' | 'original'> {
  instructions: Instruction[];
}

const isBetween = (value: number, low: number, high: number): boolean =>
  value >= low && value <= high;

/** A nop, or an int3, as lie between functions. */
const isPadding = ({ encoding }: Instruction): boolean =>
  [0x90, 0x11f, 0xcc].includes(encoding.opcode);

function prefixesOf({ bytes, encoding }: Instruction): Buffer {
  return bytes.subarray(0, bytes.indexOf(encoding.opcode >> 8 ? 0x0f : encoding.opcode));
}

/** The kernel may go back to restart a system call. A repeated string instruction can stop part of
 * the way. The rest trap, show their address or the step flag, or have only a short form. */
function isMovable(instruction: Instruction): boolean {
  const { opcode, reg, rm } = instruction.encoding;
  const prefixes = prefixesOf(instruction);
  const isString = isBetween(opcode, 0xa4, 0xaf) && !isBetween(opcode, 0xa8, 0xa9);
  const isRepeated = isString && (prefixes.includes(0xf2) || prefixes.includes(0xf3));
  const isSystemCall = [0x105, 0x134, 0xcd].includes(opcode);
  const isFlagsOnStack = opcode === 0x9c || opcode === 0x9d;
  const isLoop = isBetween(opcode, 0xe0, 0xe3);
  const isFar = opcode === 0xff && [3, 5].includes(reg & 7);
  const isTransaction = opcode === 0xc7 && (reg & 7) === 7 && rm !== undefined;
  const isOdd = isSystemCall || isFlagsOnStack || isLoop || isFar || isTransaction || isRepeated;
  return !isOdd && instruction.flow.kind !== 'halt' && opcode !== 0xf1;
}

/** Its copy pushes the return address first, and so cannot find its target by the stack pointer. */
function isCallByStack({ bytes, encoding, flow }: Instruction): boolean {
  if (flow.kind !== 'call' || flow.target !== undefined) return false;
  const [modrm = 0, sib = 0] = bytes.subarray(bytes.indexOf(0xff) + 1);
  const isMemory = encoding.rm === undefined;
  return isMemory ? (modrm & 7) === 4 && (sib & 7) === 4 : encoding.rm === 4;
}

function instructionsUnder(site: PatchSite, length: number): Instruction[] {
  const code = site.code(LONGEST_COVERED + 15);
  const instructions: Instruction[] = [];
  for (let offset = 0; offset < length; ) {
    const address = site.address + BigInt(offset);
    const rest = code.subarray(offset);
    const encoding = parse(rest, true);
    const flow = decode(rest, address, NO_EFFECTS);
    instructions.push({ address, bytes: rest.subarray(0, encoding.size), encoding, flow });
    offset += encoding.size;
  }
  return instructions;
}

/** Guards make it safe to come into the jump, but slow; so no ordinary way there may be known. */
function problemWith(site: PatchSite, instructions: Instruction[], length: number): string {
  let isDead = false;
  for (const [i, each] of instructions.entries()) {
    const { kind, isConditional, target } = each.flow;
    const at = hex(each.address);
    if (isDead && !isPadding(each)) return `other code begins at ${at}, too near for a jump`;
    if (isDead) continue;
    // A step of the first copy must leave the breakpoint behind; an indirect call's takes two.
    const isFirstIndirectCall = i === 0 && kind === 'call' && target === undefined;
    if (kind === 'call' && i < instructions.length - 1)
      return `the call at ${at} returns too near for a jump`;
    if (!isMovable(each) || isCallByStack(each) || isFirstIndirectCall)
      return `the instruction at ${at} cannot be moved`;
    isDead = kind === 'return' || (kind === 'jump' && !isConditional);
  }
  const inner = Array.from({ length: length - 1 }, (_, i) => site.address + BigInt(i + 1));
  const target = inner.find((address) => site.isTarget(address));
  return target ? `a branch leads to ${hex(target)}, too near for a jump` : '';
}

/** A guard in the last byte of the distance would make that negative and large, and a program at a
 * low address has no such place. So the jump is made longer, if that moves the byte off a guard. */
export function coveredAt(site: PatchSite): Covered {
  const candidates = Array.from({ length: MOST_PREFIXES + 1 }, (_, prefixCount) => {
    const length = JUMP_SIZE + prefixCount;
    const instructions = instructionsUnder(site, length);
    const starts = instructions.slice(1).map(({ address }) => Number(address - site.address));
    const guards = starts.reduce((bits, start) => bits | (1 << start), 0);
    const fits = starts.every((start) => start > prefixCount);
    const problem = problemWith(site, instructions, length);
    return { prefixCount, instructions, guards, fits, problem, isFar: guards >> (length - 1) > 0 };
  });
  const usable = candidates.filter(({ fits, problem }) => fits && !problem);
  const hasRoomFarBelow = site.address >= 1n << 30n;
  const chosen = usable.find(({ isFar }) => !isFar) ?? (hasRoomFarBelow ? usable[0] : undefined);
  if (!chosen)
    throw new Unpatchable(candidates[0]?.problem || 'its instructions are too short for a jump');
  const { prefixCount, instructions, guards } = chosen;
  const jump = Uint8Array.of(...Array(prefixCount).fill(PADDING_PREFIX), 0xe9, 0, 0, 0, 0);
  const original = Buffer.concat(instructions.map(({ bytes }) => bytes));
  return { jump, guards, original, instructions };
}

/** Writes the copies, and the jump back. The code is taken to begin at `base`. */
export function emitCopies(
  out: Assembler,
  base: bigint,
  instructions: Instruction[],
): Pick<Patch, 'fixups' | 'places'> {
  const fixups: number[] = [];
  const places: Patch['places'] = [];
  const comeTo = (address: bigint, pushed = 0): void =>
    void places.push({ offset: out.offset, address, pushed });
  /** `bytes` have a distance to `target` at `at`. */
  const emitRelative = (bytes: Uint8Array, at: number, target: bigint): void => {
    const copy = Buffer.from(bytes);
    const distance = Number(target - base) - (out.offset + copy.length);
    if (Math.abs(distance) >= 2 ** 31) throw new Unpatchable('its data is too far away');
    copy.writeInt32LE(distance, at);
    fixups.push(out.offset + at);
    out.emit(copy);
  };
  const emitBranch = (opcode: number[], target: bigint): void =>
    emitRelative(Uint8Array.of(...opcode, 0, 0, 0, 0), opcode.length, target);

  const returnAddress = new Label();
  let next = base;
  for (const { address, bytes, encoding, flow } of instructions) {
    const { kind, target, isConditional } = flow;
    const copy = Buffer.from(bytes);
    next = address + BigInt(bytes.length);
    comeTo(address);
    if (kind === 'call') {
      // The callee must find the program's own return address, so the call is a push and a jump.
      out.withDistance('ff 35', returnAddress);
      comeTo(target ?? address, target === undefined ? 8 : 0);
      const modrmAt = bytes.indexOf(0xff) + 1;
      if (target === undefined) copy.writeUInt8(copy.readUInt8(modrmAt) ^ 0x30, modrmAt);
    }
    const { relativeAt, displacement, opcode } = encoding;
    if (target !== undefined)
      emitBranch(isConditional ? [0x0f, 0x80 | (opcode & 0xf)] : [0xe9], target);
    else if (relativeAt) emitRelative(copy, relativeAt, next + BigInt(displacement));
    else out.emit(copy);
  }
  comeTo(next);
  emitBranch([0xe9], next);
  out.place(returnAddress);
  out.withNumber('', next, 8);
  return { fixups, places };
}

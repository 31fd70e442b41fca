// The VAX's instructions: their lengths, where they go, and their text, which Capstone lacks.

import { hex } from '../../base/bytes.ts';
import { branch, type Decoder, type Effects, type Flow, type Listed } from '../instruction.ts';
import { names } from '../registers.ts';
import { opcodes } from './opcodes.ts';
import { AP, type Operand, Operands, REGISTERS, SP } from './operands.ts';

const FIRST_ESCAPE = 0xfd;

/** More entries than a table's displacements could reach across. */
const CASE_LIMIT = 0x4000n;

const KINDS: [RegExp, Flow['kind']][] = [
  [/^(call[sg]|bsb[bw]|jsb)$/, 'call'],
  [/^(ret|rsb|rei)$/, 'return'],
  [/^(br[bw]|jmp|case[bwl])$/, 'jump'],
  [/^(halt|bug[lw]|xfc|\.byte)$/, 'halt'],
];

interface Parsed {
  name: string;
  operands: Operand[];
  size: number;
  isBranch?: boolean;
}

function parse(code: Buffer, address: bigint): Parsed {
  const length = code.readUInt8() >= FIRST_ESCAPE ? 2 : 1;
  const opcode = opcodes().get(code.readUIntBE(0, length));
  if (!opcode) return { name: '.byte', operands: [{ text: hex(code.readUInt8()) }], size: 1 };
  const reader = new Operands(code, address, length);
  const operands = opcode.operands.map((type) => reader.next(type));
  const isBranch = /[BW]/.test(opcode.operands.at(-1) ?? '');
  return { name: opcode.name, operands, size: reader.size, isBranch };
}

/** Frames need no analysis, so this follows only addresses in the frame. One of them may be where a
 * call is to put its result. */
function report(to: Effects, { name, operands }: Parsed): void {
  const [first, second] = operands;
  const isRegister = (operand?: Operand): operand is Operand & { register: number } =>
    /^(r\d+|fp)$/.test(operand?.text ?? '');
  const target = operands.at(-1);
  const [base, offset = 0] = name.startsWith('mova') ? (first?.based ?? []) : [];
  const constant = Number(BigInt.asIntN(32, first?.value ?? 0n)) * (name === 'subl3' ? -1 : 1);
  const isSum = /^(add|sub)l3$/.test(name) && first?.value !== undefined;
  if (isRegister(target) && base !== undefined && base < SP) to.set(target.register, base, offset);
  else if (isRegister(target) && isSum && isRegister(second))
    to.set(target.register, second.register, constant);
  else if (isRegister(target) && name === 'movl' && isRegister(first))
    to.set(target.register, first.register, 0);
  else for (const { register = AP } of operands) if (register < AP) to.clobber(register);
}

/** The table that follows a `case` counts as part of it, if its limit is a constant. */
export const decode: Decoder = (code, address, effects) => {
  const parsed = parse(code, address);
  const { name, operands, size, isBranch } = parsed;
  report(effects, parsed);
  const kind = KINDS.find(([pattern]) => pattern.test(name))?.[1] ?? 'next';
  const { address: target, value: limit = CASE_LIMIT } = operands.at(-1) ?? {};
  if (name.startsWith('case')) {
    const tableSize = limit < CASE_LIMIT ? 2 * (Number(limit) + 1) : 0;
    return { kind, size: size + tableSize, tableSize };
  }
  if (kind === 'return') return { kind, size, isFrameless: name !== 'ret' };
  if (kind === 'call' || kind === 'jump') return { kind, size, target };
  return isBranch && target !== undefined ? { ...branch(target), size } : { kind, size };
};

/** The calls that push only their return address, and build no frame. */
export const isSubroutineCall = (code: Buffer): boolean =>
  /^(bsb|jsb)/.test(parse(code, 0n).name) && parse(code, 0n).size === code.length;

export function instructionText(code: Buffer, address: bigint): Listed {
  const { name, operands, size } = parse(code, address);
  const named = operands.map((each) => each.address ?? each.named).findLast((each) => !!each);
  return { mnemonic: name, operands: operands.map(({ text }) => text).join(','), size, named };
}

/** The registers that a call saves, and the overflow traps that it enables. */
const MASK_BITS = [...names(REGISTERS).slice(0, 12), 'bit12', 'bit13', 'iv', 'dv'];

export function maskText(code: Buffer): Listed {
  const mask = code.readUInt16LE();
  const set = MASK_BITS.filter((_, bit) => (mask >> bit) & 1).join(' ');
  return { mnemonic: '.word', operands: `${hex(mask)} # entry mask${set && `: ${set}`}`, size: 2 };
}

/** Each entry of a `case`'s table is a displacement from the table's start. */
export function tableEntryText(code: Buffer, table: bigint): Listed {
  const distance = code.readInt16LE();
  const named = table + BigInt(distance);
  return { mnemonic: '.word', operands: `${distance} # ${hex(named)}`, size: 2, named };
}

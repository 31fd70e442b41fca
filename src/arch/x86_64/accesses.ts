// The memory that an instruction reads and writes, worked out from its text in Intel's syntax.

import type { MemoryAccess } from '../machine.ts';

const SIZES: Record<string, number> = {
  byte: 1,
  word: 2,
  dword: 4,
  qword: 8,
  xword: 10,
  tbyte: 10,
  xmmword: 16,
  ymmword: 32,
  zmmword: 64,
};
/** Operands that are given no size hold the state of the floating-point unit. */
const STATE_SIZE = 512;

const PREFIXES = /^((lock|rep\w*|bnd|notrack|xacquire|xrelease)\s+)*/;
const MEMORY_OPERAND = /^(?:(\w+) ptr |ptr )?(?:(\w\w):)?\[([^\]]+)\]/;
const TOUCHES_NOTHING = /^(lea|nop|prefetch|clflush|clwb|ud\d)/;
/** These store to their first operand without reading it. */
const STORES =
  /^([vk]?mov|set|stos|pop$|f(i|b|n)?st|f(n|x)save|xsave|v?p?extr|v?stmxcsr|vp?(maskmov|compress)|vpmov|vcvtps2ph)/;

type Registers = (name: string) => bigint | undefined;

/** Undefined if a term is not a general register, as in a gather. */
function addressOf(sum: string, register: Registers): bigint | undefined {
  let total = 0n;
  for (const [, sign, term = '', scale = '1'] of sum.matchAll(/([+-])? ?(\w+)(?:\*(\d))?/g)) {
    const value = /^\d/.test(term) ? BigInt(term) : register(term);
    if (value === undefined) return undefined;
    total += (sign === '-' ? -value : value) * BigInt(scale);
  }
  const hasShortRegisters = /\b(e[a-z]{2}|r\d+d)\b/.test(sum);
  return BigInt.asUintN(hasShortRegisters ? 32 : 64, total);
}

function stackAccesses(mnemonic: string, register: Registers): MemoryAccess[] {
  const rsp = register('rsp') ?? 0n;
  if (/^(pop|popfq?|ret)$/.test(mnemonic)) return [{ address: rsp, size: 8, isRead: true }];
  if (mnemonic === 'leave') return [{ address: register('rbp') ?? 0n, size: 8, isRead: true }];
  return /^(push|call)/.test(mnemonic) ? [{ address: rsp - 8n, size: 8, isRead: false }] : [];
}

export function accessesOf(
  text: string,
  next: bigint,
  before: Registers,
): MemoryAccess[] | undefined {
  const register: Registers = (name) =>
    name === 'rip' ? next : name === 'riz' ? 0n : before(name);
  const [, mnemonic = '', list = ''] = /^(\S+)\s*([^<]*)/.exec(text.replace(PREFIXES, '')) ?? [];
  if (mnemonic === '.byte') return undefined;
  const repeatsNever = /^rep/.test(text) && list.includes('[') && register('rcx') === 0n;
  if (repeatsNever || TOUCHES_NOTHING.test(mnemonic)) return [];
  const accesses = stackAccesses(mnemonic, register);
  for (const [index, operand] of list.split(', ').entries()) {
    const [, width = '', segment, sum] = MEMORY_OPERAND.exec(operand) ?? [];
    if (sum === undefined) continue;
    const offset = addressOf(sum, register);
    if (offset === undefined) return undefined;
    const base = segment === 'fs' || segment === 'gs' ? (register(`${segment}_base`) ?? 0n) : 0n;
    accesses.push({
      address: BigInt.asUintN(64, base + offset),
      size: SIZES[width] ?? STATE_SIZE,
      isRead: index > 0 || !STORES.test(mnemonic),
    });
  }
  return accesses;
}

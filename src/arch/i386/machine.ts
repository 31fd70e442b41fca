// i386 under Linux. Every argument goes on the stack (the i386 psABI, §2.2).

import { F80 } from '../../base/float/format.ts';
import { Indirect, inRegister, type Location } from '../../memory/location.ts';
import {
  type Callee,
  type CallLayout,
  type CallRequest,
  type Choices,
  type Machine,
  SET,
  type Shape,
  type Signature,
} from '../machine.ts';
import { bothWays, Call, inRegisters, oneWay } from '../passing.ts';
import { aliases, arranged, blankSets, range, series } from '../registers.ts';
import { decoder, detour } from '../x86/decode.ts';
import { x87Workarounds } from '../x86/qemu.ts';
import { addShortTags, FLAG_NAMES, freshState, leaveOnlyResult, X87_WORDS } from '../x86/state.ts';

const EAX = 0;
const EDX = 2;
const EBX = 3;
const ESP = 4;
const EBP = 5;
const ESI = 6;
const EDI = 7;
const EIP = 8;
const EFLAGS = 9;
const ST0 = 11;
const GS_BASE = 59;
const LAYOUT = { wordSize: 4, littleEndian: true };
const SIGNAL_GENERAL = '_:16 edi esi ebp esp ebx edx ecx eax _:8 eip _:4 eflags';

/** The set that is an FXSAVE area. */
const NT_PRXFPREG = 0x46e62b7f;

const FSAVE = 'fctrl:4 fstat:4 ftag:4 _:16 st0-7';

const isInMemory = ({ kind, size }: Shape): boolean =>
  kind === 'aggregate' || (kind === 'vector' && size >= 8) || size > (kind === 'real' ? 12 : 8);

function result(shape: Shape): Location {
  if (isInMemory(shape)) return new Indirect(0n, 'd', inRegister(EAX));
  const isBinaryReal = shape.kind === 'real' && !shape.leaves[0]?.isDecimal;
  return isBinaryReal ? inRegisters([ST0], shape.size) : inRegisters([EAX, EDX], 4);
}

/** Only a vector is aligned on the stack to more than 16 bytes. A structure too large to have its
 * leaves listed is taken to owe its alignment to one. */
function slotAlignment({ align, leaves }: Shape): number {
  if (align < 16) return 4;
  const hasVector = leaves.length === 0 || leaves.some(({ vector }) => vector);
  return hasVector ? align : 16;
}

function layOut(request: CallRequest): CallLayout {
  const call = new Call(LAYOUT, request.stack);
  const room = isInMemory(request.result) ? call.reserve(request.result) : undefined;
  if (room !== undefined) call.push(call.pointer(room).bytes);
  for (const argument of request.arguments)
    call.push(call.words(argument), slotAlignment(argument.shape));
  for (const [number, value] of freshState(EFLAGS)) call.registers.set(number, value);
  return call.finishPushing(
    ESP,
    room ?? result(request.result),
    request.returnAddress,
    room === undefined ? 0 : 4,
  );
}

/** Vectors go on the stack only if the callee was compiled with no registers for them. */
function choices(callee: Callee, signature: Signature): Choices {
  const enables = (option: string): boolean => /^-m(mmx|s?sse|avx|arch=(?!i[3-6]86))/.test(option);
  const isPlain = callee.options.length > 0 && !callee.options.some(enables);
  const known = bothWays('decimal', 'complex integer', ...(isPlain ? (['vector'] as const) : []));
  return oneWay(callee, signature, { ...known, synonyms: ['stdcall'] });
}

export const i386: Machine = {
  name: 'i386',
  elfMachine: 3,
  names: { triple: 'i686-linux-gnu', qemu: 'i386' },
  ...LAYOUT,
  charIsSigned: true,
  longDouble: { size: 12, format: F80 },
  alignLimit: 4,

  registers: arranged(
    [
      ...series('eax ecx edx ebx esp ebp esi edi eip', 0, 4),
      ...series('eflags', EFLAGS, 4, 'flags', { flags: FLAG_NAMES }),
      ...series('gs_base', GS_BASE, 4, 'system'),
      ...series('st0-7', ST0, 10, 'float', { format: F80 }),
      ...X87_WORDS,
      ...series('xmm0-7', 21, 16, 'vector'),
    ],
    EIP,
    ESP,
    EBP,
  ),
  aliases: { ...aliases('ax cx dx bx spw bp si di', 0, 2), ...aliases('al cl dl bl', 0, 1) },
  layouts: {
    [SET.general]: 'ebx ecx edx esi edi ebp eax _:20 eip _:4 eflags esp',
    [SET.float]: FSAVE,
    [NT_PRXFPREG]: 'fctrl fstat fxtag _:26 st0-7:16 xmm0-7',
    [SET.signalGeneral]: SIGNAL_GENERAL,
    [SET.signalFloat]: `${FSAVE} _:164 xmm0-7`,
    [SET.stub]:
      'eax ecx edx ebx esp ebp esi edi eip eflags cs:4 ss:4 ds:4 es:4 fs:4 gs:4 ' +
      'st0-7 fctrl:4 fstat:4 ftag:4',
  },
  core: {
    otherSets: [NT_PRXFPREG],
    blankSets(values) {
      addShortTags(values);
      return blankSets({ [SET.general]: 68, [SET.float]: 108, [NT_PRXFPREG]: 512 });
    },
  },
  pc: EIP,
  sp: ESP,
  fp: EBP,
  preserved: [EBX, EBP, ESI, EDI],

  trap: Uint8Array.of(0xcc),
  instructionAlign: 1,
  longestInstruction: 15,
  stepsInHardware: true,
  stopsAfterTrap: true,
  stopsAfterAccess: true,
  decode: decoder(4, range(0, 7)),
  detour: detour(4),

  convention: { layOut, result, choices, finishReturn: leaveOnlyResult(ST0) },
  frameChain: { base: EBP, cfaOffset: 8, saved: { [EIP]: -4, [EBP]: -8 } },
  signalReturns: {
    '58b877000000cd80': `_:4 ${SIGNAL_GENERAL}`,
    b877000000cd80: SIGNAL_GENERAL,
    b8ad000000cd80: `_:160 ${SIGNAL_GENERAL}`,
  },
  threadLocal: { pointer: GS_BASE, vectorOffset: 4, blocksLieBelow: true },
  systemCalls: {
    code: 'cd80',
    number: EAX,
    arguments: [EBX, 1, EDX, ESI],
    result: EAX,
    futex: [240, 422],
  },
  qemu: x87Workarounds(ST0),
  capstone: { architecture: 'ARCH_X86', modes: ['MODE_32'], syntax: 'OPT_SYNTAX_ATT' },
};

// x86-64's registers: DWARF's numbers (psABI figure 3.36) and the kernel's layouts.

import { F80 } from '../../base/float/format.ts';
import { FLOAT_SET, GENERAL_SET, type Machine, type Register } from '../machine.ts';

export const [RAX, RDX, RCX, RBX, RSI, RDI, RBP, RSP] = [0, 1, 2, 3, 4, 5, 6, 7];
export const [RIP, XMM0, ST0, EFLAGS, FS_BASE, FSW, FTW] = [16, 17, 33, 49, 58, 66, 1000];

const words = (text: string): string[] => text.split(' ');

const NUMBERED = words('rax rdx rcx rbx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15 rip');
const SYSTEM = { es: 50, cs: 51, ss: 52, ds: 53, fs: 54, gs: 55, fs_base: FS_BASE, gs_base: 59 };
const SHOWN = words('rip rsp rbp rax rbx rcx rdx rsi rdi r8 r9 r10 r11 r12 r13 r14 r15');
const ROLES: Record<string, Register['role']> = { rip: 'code', rsp: 'stack', rbp: 'stack' };

/** struct user_regs_struct */
const KERNEL_ORDER = words(
  'r15 r14 r13 r12 rbp rbx r11 r10 r9 r8 rax rcx rdx rsi rdi orig_rax ' +
    'rip cs eflags rsp ss fs_base gs_base ds es fs gs',
);

/** struct sigcontext */
export const SIGNAL_ORDER = words(
  'r8 r9 r10 r11 r12 r13 r14 r15 rdi rsi rbp rbx rdx rax rcx rsp rip',
).map((name) => NUMBERED.indexOf(name));

const general = (name: string, number: number, role: Register['role']): Register => ({
  name,
  number,
  role,
  size: 8,
  set: GENERAL_SET,
  offset: KERNEL_ORDER.indexOf(name) * 8,
});

/** In the FXSAVE area. */
const saved = (name: string, number: number, offset: number, size: number): Register => ({
  name,
  number,
  role: 'float',
  size,
  set: FLOAT_SET,
  offset,
});

const series = (length: number, make: (i: number) => Register): Register[] =>
  Array.from({ length }, (_, i) => make(i));

export const registers: Register[] = [
  ...SHOWN.map((name) => general(name, NUMBERED.indexOf(name), ROLES[name] ?? 'general')),
  {
    ...general('eflags', EFLAGS, 'flags'),
    flags: { 0: 'CF', 2: 'PF', 4: 'AF', 6: 'ZF', 7: 'SF', 8: 'TF', 9: 'IF', 10: 'DF', 11: 'OF' },
  },
  ...Object.entries(SYSTEM).map(([name, number]) => general(name, number, 'system')),
  ...series(8, (i) => ({ ...saved(`st${i}`, ST0 + i, 32 + 16 * i, 10), format: F80 })),
  saved('fctrl', 65, 0, 2),
  saved('fstat', FSW, 2, 2),
  saved('ftag', FTW, 4, 2),
  saved('mxcsr', 64, 24, 4),
  ...series(16, (i) => ({ ...saved(`xmm${i}`, XMM0 + i, 160 + 16 * i, 16), role: 'vector' })),
];

/** The names of a register's low 4, 2 and 1 bytes. */
function partNames(name: string): string[] {
  if (/\d/.test(name)) return [`${name}d`, `${name}w`, `${name}b`];
  const stem = name.slice(1);
  return [`e${stem}`, stem, `${stem.replace('x', '')}l`];
}

export const parts: Machine['parts'] = Object.fromEntries(
  NUMBERED.slice(0, RIP).flatMap((name, number) =>
    partNames(name).map((part, i) => [part, { number, size: 4 >> i }]),
  ),
);

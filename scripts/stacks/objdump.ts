// A program's instructions as objdump reads them: the truth for checks of ldb's own decoders.

import { execFileSync } from 'node:child_process';
import type { Machine } from '../../src/arch/machine.ts';

export interface Instruction {
  address: bigint;
  size: number;
  text: string;
  /** The text of the one after it. */
  following?: string | undefined;
}

export function instructionsOf({ names }: Machine, path: string): Instruction[] {
  const args = [
    '-d',
    '-z',
    '-j',
    '.text',
    '-j',
    '__libc_freeres_fn',
    '--insn-width=24',
    ...(names.qemu === 'm68k' ? ['-m', 'm68k:68040'] : []),
    path,
  ];
  const listing = execFileSync(`${names.triple}-objdump`, args, {
    encoding: 'latin1',
    maxBuffer: 1 << 29,
  });
  const all = [...listing.matchAll(/^ *([\da-f]+):\t([\da-f ]+)\t(.+)$/gm)].map(
    ([, address, bytes = '', text = '']) => ({
      address: BigInt(`0x${address}`),
      size: bytes.replaceAll(' ', '').length / 2,
      text: text
        .replace(/^(notrack|bnd|repz|addr32|data16|cs|ds) +/, '')
        .replace(/\s+/g, ' ')
        .trim(),
    }),
  );
  return all.map((each, i) => ({ ...each, following: all[i + 1]?.text }));
}

/** The mnemonics of calls, of jumps that are always taken, and of other jumps. */
type Mnemonics = [RegExp, RegExp, RegExp];

const X86: Mnemonics = [/^call/, /^(jmp|ret)/, /^(j|loop)/];
const MIPS: Mnemonics = [/^(jal|bal|b\w+al)\w* /, /^(j|jr|b)(\.hb)? /, /^b(eq|ne|[gl][et]z|c1)/];

const IF = '(eq|ne|c[sc]|mi|pl|v[sc]|hi|ls|[gl][et])';
const armJumps = (condition: string): string =>
  `(bx?|tb[bh])${condition}(\\.[nw])? |(pop|ldm(ia|db)?)${condition}(\\.w)? .*pc}|` +
  `(ldr|mov|add|sub)${condition}(\\.w)? pc,`;
const ARM: Mnemonics = [
  new RegExp(`^blx?${IF}? `),
  new RegExp(`^(${armJumps('')})`),
  new RegExp(`^(cbn?z |${armJumps(IF)})`),
];

const MNEMONICS: Record<string, Mnemonics> = {
  x86_64: X86,
  i386: X86,
  aarch64: [/^blr? /, /^(br? |ret)/, /^(b\.|[ct]bn?z )/],
  arm: ARM,
  riscv64: [/^jalr? /, /^(jr? |ret)/, /^b(eq|ne|[gl][et])/],
  mips: MIPS,
  mipsel: MIPS,
  m68k: [
    /^(jsr|bsr)/,
    /^(jmp|bra|rt[sd])/,
    /^(b(hi|ls|c[cs]|ne|eq|v[cs]|pl|mi|[gl][et])[swl] |db|fb)/,
  ],
  sparc64: [
    /^call /,
    /^(jmp|ret|retl|return|ba?(,a)?(,p[nt])?)( |$)/,
    /^(f?b(?!mask|shuffle|tst|set|clr))/,
  ],
};

export interface Transfer {
  kind: 'next' | 'call' | 'jump';
  target?: bigint | undefined;
  isConditional?: boolean;
}

/** Undefined for what objdump takes for data, and for traps. */
export function transferIn(
  { names }: Machine,
  { address, size, text, following = '' }: Instruction,
): Transfer | undefined {
  if (
    /^(\.|\(bad\)|0x|unimp|unknown|illtrap|udf|brk|break|ebreak|hlt|ud2|int3|xbegin|ta 0x6f)/.test(
      text,
    )
  )
    return undefined;
  const kind = (MNEMONICS[names.qemu] ?? X86).findIndex((pattern) => pattern.test(text));
  if (kind < 0) return { kind: 'next' };
  const digits = /^(?:[^#*!@]|#\d)*?[ ,(]([\da-f]+) <[^>]*>\)?( \/\/.*)?$/.exec(text)?.[1];
  const target = digits ? BigInt(`0x${digits}`) : undefined;
  // A call of the next instruction only finds the counter.
  if (kind === 0 && names.qemu === 'i386' && target === address + BigInt(size))
    return { kind: 'next' };
  return {
    kind: kind === 0 && !/^(restore|mov \S+, %o7$)/.test(following) ? 'call' : 'jump',
    target,
    isConditional: kind === 2 || new RegExp(`^(b\\w\\wzal|blx?${IF} )`).test(text),
  };
}

// A run of a program, an instruction at a time, as stepper.c records it.

import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { packageFile } from '../../src/base/paths.ts';
import { tool } from './programs.ts';
import type { Description } from './readelf.ts';

const INSTRUCTION_LIMIT = 40_000;
const TOO_LONG = 3;
const REGISTER_COUNT = 33;

/** The machine just before one instruction. */
export class State {
  private readonly words = new Map<bigint, bigint>();
  private readonly entries = new Map<number, bigint[]>();

  /** Takes in one line of the trace. */
  apply(line: string, isEntry: (pc: number) => boolean): void {
    const [pc = 0n, ...changes] = line.split(' ').map((digits) => BigInt(`0x${digits}`));
    for (let i = 0; i < changes.length; i += 2)
      this.words.set(changes[i] ?? 0n, changes[i + 1] ?? 0n);
    if (!isEntry(Number(pc))) return;
    const registers = Array.from({ length: REGISTER_COUNT }, (_, number) => this.register(number));
    this.entries.set(Number(pc), registers);
  }

  register(number: number): bigint {
    return this.words.get(BigInt(number)) ?? 0n;
  }

  /** As it was when a function was last entered. Generated programs do not recurse. */
  registerAtEntry(entry: number, number: number): bigint {
    return this.entries.get(entry)?.[number] ?? 0n;
  }

  load(address: bigint, size: number): bigint {
    const word = (at: bigint): bigint => this.words.get(at & ~7n) ?? 0n;
    const both = word(address) | (word(address + 8n) << 64n);
    return BigInt.asUintN(8 * size, both >> (8n * (address & 7n)));
  }
}

export class Trace {
  readonly counters: number[];

  constructor(
    private readonly lines: string[],
    private readonly description: Description,
  ) {
    this.counters = lines.map((line) => Number.parseInt(line, 16));
  }

  /** Gives the state before each instruction that is asked for, which must be in order. */
  replay(): (index: number) => State {
    const { description } = this;
    const procedures = description.functions.filter(({ tag }) => tag === 'subprogram');
    const entries = new Set(procedures.map((each) => description.ranges(each)[0]?.low));
    const state = new State();
    let next = 0;
    return (index) => {
      while (next <= index) state.apply(this.lines[next++] ?? '0', (pc) => entries.has(pc));
      return state;
    };
  }
}

/** Undefined if the program runs for too long. With `marksUnset`, new frames are full of 0xa5. */
export function record(
  description: Description,
  folder: string,
  marksUnset: boolean,
): Trace | undefined {
  const stepper = join(folder, 'stepper');
  if (!existsSync(stepper)) {
    const source = packageFile('scripts/generated/stepper.c');
    tool('gcc', ['-O2', '-Wall', '-Wextra', '-Werror', '-o', stepper, source]);
  }
  const start = (name: string): number => description.spans.get(name)?.[0] ?? 0;
  const end = (name: string): number => start(name) + (description.spans.get(name)?.[1] ?? 0);
  const bounds = [start('main'), start('.text'), end('.text'), start('.rodata'), end('.bss')];
  const numbers = [...bounds, INSTRUCTION_LIMIT].map((number) => number.toString(16));
  const { status, stdout, stderr } = spawnSync(
    stepper,
    [description.program, ...numbers, ...(marksUnset ? ['fill'] : [])],
    { encoding: 'latin1', maxBuffer: 1 << 28 },
  );
  if (status === TOO_LONG) return undefined;
  if (status !== 0) throw new Error(`${description.program}: ${stderr}`);
  return new Trace(stdout.trimEnd().split('\n'), description);
}

// Copperman's Dstack: a stack that the debugger keeps for itself, through invisible breakpoints at
// functions' entries and at the places that they return to. The program cannot overwrite it.

import { attempt } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { settle } from '../../base/pending.ts';
import type { Rule } from '../../symbols/dwarf/frame-rules.ts';
import type { Module } from '../../symbols/module.ts';
import type { Jumps } from '../listener/jumps.ts';
import type { TrapSet } from '../listener/traps.ts';
import type { Link, MachineFrame } from '../stack/machine-frame.ts';
import { findLink } from '../stack/methods/methods.ts';
import type { Continuation, Release } from '../state/events.ts';
import type { ProcessState } from '../state/process-state.ts';

/** An activation, as it began. */
interface Entry {
  start: bigint;
  /** The caller's stack pointer. */
  cfa: bigint;
  returnAddress: bigint;
  rules: Map<number, Rule>;
}

export class Recorder {
  /** By thread, the outermost first. */
  private readonly stacks = new Map<number, Entry[]>();
  private readonly entries = new Map<bigint, Release>();
  /** Each with the module that it is in, since its trap must go when that is unloaded. */
  private readonly exits = new Map<bigint, { release: Release; module: Module | undefined }>();
  private releaseJumps: Release | undefined;

  constructor(
    private readonly process: ProcessState,
    private readonly traps: TrapSet,
    private readonly jumps: Jumps,
  ) {}

  /** From now on records calls of just the functions that start at these addresses. */
  record(starts: bigint[]): void {
    const { linker } = this.process;
    const { jumps, traps } = this;
    const wanted = new Set(starts);
    for (const [start, release] of this.entries)
      if (!wanted.has(start) && this.entries.delete(start)) release();
    for (const [address, { release, module }] of this.exits)
      if (linker.moduleAt(address) !== module && this.exits.delete(address)) release();
    for (const start of starts)
      cached(this.entries, start, () =>
        traps.add(start, { action: (k) => this.enter(k), purpose: 'debugger', refused: () => {} }),
      );
    this.releaseJumps?.();
    this.releaseJumps =
      starts.length > 0 ? jumps.watch((k) => this.leave(k), 'debugger') : undefined;
    if (starts.length === 0) this.forget();
  }

  forget(): void {
    for (const { release } of this.exits.values()) release();
    this.exits.clear();
    this.stacks.clear();
  }

  /** After exec. */
  reset(): void {
    this.record([]);
  }

  /** Drops the activations whose frames lie at or below an address, as they do once they are
   * over. */
  prune(thread: number, sp: bigint): Entry[] {
    const stack = cached(this.stacks, thread, (): Entry[] => []);
    // A handler on another stack lies in no order with what it interrupted.
    const isOver = (entry: Entry | undefined): boolean =>
      !!entry && entry.cfa <= sp && sp - entry.cfa < 1n << 24n;
    while (isOver(stack.at(-1))) stack.pop();
    return stack;
  }

  private async enter({ thread }: Continuation): Promise<void> {
    const { process, traps } = this;
    const { machine, memory } = process;
    const { link, wordSize, preserved } = machine;
    const entry = await settle((): Entry => {
      const { top } = process.stack(thread);
      const cfa = top.sp + BigInt(link ? 0 : wordSize);
      const rule = (number: number): [number, Rule][] => {
        const value = process.isGeneral(number) ? attempt(() => top.register(number)) : undefined;
        return [
          [
            number,
            value === undefined
              ? { kind: 'undefined' }
              : { kind: 'valueOffset', offset: value - cfa },
          ],
        ];
      };
      const returnAddress = link
        ? top.register(link.register) + BigInt(link.offset ?? 0)
        : memory.word(top.sp);
      return { start: top.pc, cfa, returnAddress, rules: new Map(preserved.flatMap(rule)) };
    });
    this.prune(thread, entry.cfa).push(entry);
    process.forgetStacks();
    cached(this.exits, entry.returnAddress, () => ({
      module: process.linker.moduleAt(entry.returnAddress),
      release: traps.add(entry.returnAddress, {
        action: (k) => this.leave(k),
        purpose: 'debugger',
        refused: () => {},
      }),
    }));
  }

  private async leave({ thread }: Continuation): Promise<void> {
    this.prune(thread, await settle(() => this.process.stack(thread).top.sp));
    this.process.forgetStacks();
  }

  linkOf(frame: MachineFrame): Link | undefined {
    const stack = this.stacks.get(frame.stack.thread);
    if (!stack?.length) return undefined;
    const { site, sp, callee } = frame;
    const { link } = this.process.machine;
    // A smashed return address may already have been returned to, which leaves no code at all.
    const isAstray = !callee && !site.module;
    const isOurs = ({ start, cfa }: Entry): boolean =>
      (isAstray || start === site.functionStart) &&
      (cfa > sp || (cfa === sp && (isAstray || (!!link && !frame.isCalling))));
    const entry = stack.findLast(isOurs);
    if (!entry || (isAstray && entry.cfa !== sp)) return undefined;
    const usual = findLink(frame, ['cfi', 'fsize']);
    const stored = usual && attempt(() => frame.returnAddressBy(usual));
    const isSameFrame = usual && usual.cfa - BigInt(usual.bias ?? 0) === entry.cfa;
    // Where the stack agrees with the record, its places for the registers can also be changed.
    if (isSameFrame && stored === entry.returnAddress)
      return { ...usual, method: 'dstack', isGuess: false };
    const bias = this.process.machine.stackBias ?? 0;
    const rules = new Map(
      [...entry.rules].map(([n, rule]): [number, Rule] => [
        n,
        rule.kind === 'valueOffset' ? { ...rule, offset: rule.offset - BigInt(bias) } : rule,
      ]),
    );
    const { returnAddress } = entry;
    return {
      method: 'dstack',
      isGuess: false,
      cfa: entry.cfa + BigInt(bias),
      bias,
      returnAddress,
      registers: { rules, isSignalFrame: false },
      isOverwritten: isAstray || !!isSameFrame || !!site.rules || !usual,
    };
  }
}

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

/** Where a trap cannot be planted, the other methods of walking the stack serve. */
const goUnrecorded = (): void => {};

/** Frames further apart than this are taken to be on different stacks. */
const STACK_SPAN = 1n << 24n;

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
    for (const [start, release] of this.entries) {
      if (wanted.has(start)) continue;
      this.entries.delete(start);
      release();
    }
    for (const [address, { release, module }] of this.exits) {
      if (linker.moduleAt(address) === module) continue;
      this.exits.delete(address);
      release();
    }
    for (const start of starts)
      cached(this.entries, start, () =>
        traps.add(start, {
          action: (k) => this.enter(k),
          purpose: 'debugger',
          refused: goUnrecorded,
        }),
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
      !!entry && entry.cfa <= sp && sp - entry.cfa < STACK_SPAN;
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
      const ruleFor = (number: number): Rule => {
        const value = process.isGeneral(number) ? attempt(() => top.register(number)) : undefined;
        if (value === undefined) return { kind: 'undefined' };
        return { kind: 'valueOffset', offset: value - cfa };
      };
      const returnAddress = link
        ? top.register(link.register) + BigInt(link.offset ?? 0)
        : memory.word(top.sp);
      const rules = new Map(preserved.map((number) => [number, ruleFor(number)]));
      return { start: top.pc, cfa, returnAddress, rules };
    });
    this.prune(thread, entry.cfa).push(entry);
    process.forgetStacks();
    const back = process.linker.codeMap.follow(entry.returnAddress);
    cached(this.exits, back, () => ({
      module: process.linker.moduleAt(back),
      release: traps.add(back, {
        action: (k) => this.leave(k),
        purpose: 'debugger',
        refused: goUnrecorded,
      }),
    }));
  }

  private async leave({ thread }: Continuation): Promise<void> {
    this.prune(thread, await settle(() => this.process.stack(thread).top.sp));
    this.process.forgetStacks();
  }

  /** How a frame is tied to its caller according to the record, if its call was recorded. */
  linkOf(frame: MachineFrame): Link | undefined {
    const stack = this.stacks.get(frame.stack.thread);
    if (!stack?.length) return undefined;
    const { site, sp, callee } = frame;
    const { link } = this.process.machine;
    // A smashed return address may already have been returned to, which leaves no code at all.
    const isInNoCode = !callee && !site.module;
    // A leaf that has its return address in a register may not have moved the stack pointer.
    const mayHaveNoFrame = isInNoCode || (!!link && !frame.isCalling);
    const isThisFrame = ({ start, cfa }: Entry): boolean => {
      if (!isInNoCode && start !== site.functionStart) return false;
      return cfa > sp || (cfa === sp && mayHaveNoFrame);
    };
    const entry = stack.findLast(isThisFrame);
    if (!entry || (isInNoCode && entry.cfa !== sp)) return undefined;
    const fromStack = findLink(frame, ['cfi', 'fsize']);
    const stored = fromStack && attempt(() => frame.returnAddressBy(fromStack));
    const isSameFrame = fromStack && fromStack.cfa - BigInt(fromStack.bias ?? 0) === entry.cfa;
    // Where the stack agrees with the record, its places for the registers can also be changed.
    if (isSameFrame && stored === entry.returnAddress)
      return { ...fromStack, method: 'dstack', isGuess: false };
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
      isOverwritten: isInNoCode || !!isSameFrame || !!site.rules || !fromStack,
    };
  }
}

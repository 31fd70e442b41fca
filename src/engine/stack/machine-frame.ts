// One activation on the machine's stack, and the abstract memory that restores its registers.

import { registerNumbered } from '../../arch/registers.ts';
import { Unavailable } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { Immediate, inData, inRegister, type Location } from '../../memory/location.ts';
import { EXTRA_PC, Memory, type Space } from '../../memory/memory.ts';
import { AliasMemory, RegisterMemory } from '../../memory/registers.ts';
import type { FrameRules } from '../../symbols/dwarf/frame-rules.ts';
import { PT } from '../../symbols/elf/file.ts';
import { Module } from '../../symbols/module.ts';
import type { Site } from '../../symbols/site.ts';
import { Evaluation } from '../../symbols/table/evaluate.ts';
import {
  type Activation,
  FrameMemory,
  type Operation,
  type Owner,
  type Placement,
} from '../../symbols/table/where.ts';
import { entryValue } from './call-sites.ts';
import type { DebuggerCall } from './program.ts';
import type { Stack } from './stack.ts';

/** How a frame is tied to its caller: all that a method of walking has to find. */
export interface Link {
  method: string;
  isGuess: boolean;
  cfa: bigint;
  /** Rules for the caller's registers; or, under a call by the debugger, the registers
   * themselves. */
  registers:
    | (Pick<FrameRules, 'rules' | 'isSignalFrame'> & { returnRegister?: number })
    | DebuggerCall;
  /** If the method found it, and not just a rule for it. */
  returnAddress?: bigint;
  /** How far the canonical frame address is above the caller's stack pointer. */
  bias?: number | undefined;
  /** Bytes of arguments that the return takes off the stack, if the frame itself says. */
  pops?: number | undefined;
  /** The return address on the stack is no longer the one that the frame was called with. */
  isOverwritten?: boolean;
  /** The frame has a caller, which cannot be found. */
  whyNoCaller?: string;
}

/** The thesis's extra registers, which no machine has: the frame's counter and its address. */
class ExtraMemory extends Memory {
  constructor(private readonly frame: MachineFrame) {
    super(frame.stack.program.machine);
  }

  fetch(_space: Space, offset: bigint, size: number): Uint8Array {
    return this.encode(offset === EXTRA_PC ? this.frame.pc : this.frame.cfa(), size);
  }

  store(): Promise<void> {
    return Promise.reject(new Unavailable('read-only', 'the extra registers cannot be changed'));
  }
}

export class MachineFrame implements Activation {
  readonly site: Site;
  /** Some frame further in was found by a guess, and no recorded call has confirmed one since. */
  private readonly restsOnGuess: boolean;
  /** Set by the stack once it has walked that far. */
  caller: MachineFrame | undefined;
  private knownLink: Link | null | undefined;
  private knownMemory: FrameMemory | undefined;
  private located: Map<number, Location | undefined> | undefined;

  constructor(
    readonly stack: Stack,
    readonly pc: bigint,
    /** The frame whose link restores this one's registers; none for the innermost. */
    readonly callee: MachineFrame | undefined,
    /** The counter is a return address, so the frame's own code is just before it. */
    readonly isCalling: boolean,
    /** The frame is gone, having made a tail call; only call-site information tells of it. */
    readonly isTail = false,
  ) {
    this.site = stack.program.linker.siteAt(this.address);
    this.restsOnGuess =
      !!callee &&
      (!!callee.link?.isGuess || (callee.restsOnGuess && callee.link?.method !== 'dstack'));
  }

  get placement(): Placement {
    return this.stack.program.linker;
  }

  get address(): bigint {
    return this.isCalling ? this.pc - 1n : this.pc;
  }

  /** The location view at which its variables are looked up, unless `memoryAt` gives another. */
  get view(): number | undefined {
    return this.isCalling ? undefined : this.site.view;
  }

  get link(): Link | undefined {
    if (this.isTail) return this.callee?.link;
    if (this.knownLink === undefined) this.knownLink = this.stack.program.findLink(this) ?? null;
    return this.knownLink ?? undefined;
  }

  /** The debugger's call that this frame stands for. */
  get call(): DebuggerCall | undefined {
    const registers = this.link?.registers;
    return registers && 'expression' in registers ? registers : undefined;
  }

  get isSignalReturn(): boolean {
    const registers = this.link?.registers;
    return !!registers && 'isSignalFrame' in registers && registers.isSignalFrame;
  }

  get sp(): bigint {
    return this.register(this.stack.program.machine.sp);
  }

  evaluate(operations: Operation[], initial?: bigint): bigint {
    return new Evaluation(operations, this.memory, this.site.module?.binary ?? {}).value(initial);
  }

  /** Where this frame keeps one of its caller's registers; `same` if it has left it alone. */
  saved(number: number, link = this.link): Location | 'same' | undefined {
    const { machine } = this.stack.program;
    if (!link) return undefined;
    if ('expression' in link.registers) {
      const bytes = link.registers.registers.get(number);
      return bytes && new Immediate(bytes);
    }
    const rule = link.registers.rules.get(number);
    switch (rule?.kind) {
      case undefined: {
        if (number === machine.sp) return new Immediate(link.cfa - BigInt(link.bias ?? 0));
        const isKept = machine.preserved.includes(number) || number === machine.threadLocal.pointer;
        return isKept ? 'same' : undefined;
      }
      case 'undefined':
        return undefined;
      case 'same':
        return 'same';
      case 'offset':
        return inData(link.cfa + rule.offset);
      case 'valueOffset':
        return new Immediate(link.cfa + rule.offset);
      case 'register':
        return this.locate(rule.register);
      case 'expression':
        return inData(this.evaluate(rule.operations, link.cfa));
      case 'valueExpression':
        return new Immediate(this.evaluate(rule.operations, link.cfa));
    }
  }

  /** Whether its unwind table, or the analysis of its code, has no rule for a register. */
  private hasNoRuleFor(number: number): boolean {
    const registers = this.link?.registers;
    return (
      (this.link?.method === 'cfi' || this.link?.method === 'fsize' || this.site.isInStub) &&
      !!registers &&
      'rules' in registers &&
      !registers.rules.has(number)
    );
  }

  /** Where one of this frame's registers is, in the innermost frame's memory. `isIntact` takes a
   * scratch register to have survived any call whose unwind table does not mention it. */
  locate(number: number, isIntact = false): Location | undefined {
    const { machine } = this.stack.program;
    if (number === machine.pc && this.callee) return new Immediate(this.pc);
    if (number === machine.sp && this.isTail) return undefined;
    if (isIntact) return this.search(number, true);
    this.located ??= new Map();
    return cached(this.located, number, () => this.search(number, false));
  }

  private search(number: number, isIntact: boolean): Location | undefined {
    for (let frame = this.callee; frame; frame = frame.callee) {
      const location = frame.saved(number);
      if (location === 'same') {
        if (!isIntact && frame.located?.has(number)) return frame.located.get(number);
        continue;
      }
      const hasSurvived = !location && isIntact && frame.hasNoRuleFor(number);
      if (!hasSurvived) return location;
    }
    return inRegister(number);
  }

  /** Undefined for the outermost frame, which has none. */
  returnAddressBy(link: Link): bigint | undefined {
    const { registers, returnAddress } = link;
    const { pc, link: linkRegister } = this.stack.program.machine;
    if (returnAddress !== undefined) return returnAddress;
    const isRules = 'rules' in registers;
    const number = (isRules ? registers.returnRegister : undefined) ?? pc;
    if (isRules && registers.rules.get(number)?.kind === 'undefined') return undefined;
    const saved = this.saved(number, link);
    const isLinkRegister = number === linkRegister?.register;
    let place = saved === 'same' ? undefined : saved;
    // Hand-written code may keep it in a scratch register, across a call that it knows spares that.
    if (!place && !isLinkRegister) place = this.locate(number, true);
    // A function that never returns may overwrite it with its own calls.
    if (!place && isLinkRegister && this.isCalling)
      throw new Unavailable('not saved', 'the last function has not saved its return address');
    const stored = place ? place.fetchUnsigned(this.stack.base) : this.register(number);
    return stored && isLinkRegister ? stored + BigInt(linkRegister.offset ?? 0) : stored;
  }

  /** Whether it rests on a guess, its own or that of a frame further in. */
  get isGuess(): boolean {
    return (
      this.restsOnGuess ||
      (this.isCalling && !this.site.module && !this.call && !this.isSignalReturn)
    );
  }

  register(number: number): bigint {
    const location = this.locate(number);
    if (!location) throw new Unavailable('not saved', 'the register was not saved in this frame');
    return location.fetchUnsigned(this.stack.base);
  }

  /** The program's memory with this frame's registers, wherever its callees have saved them (the
   * thesis's Figure 6). */
  get memory(): FrameMemory {
    this.knownMemory ??= this.newMemory(false);
    return this.knownMemory;
  }

  /** The same, with variables where they are at one view of the frame's address. */
  memoryAt(view: number | undefined): FrameMemory {
    if (view === undefined || view === this.view) return this.memory;
    const activation: Activation = Object.create(this, { view: { value: view } });
    return this.newMemory(false, activation);
  }

  /** gcc keeps values in scratch registers across calls of functions that it knows to spare them.
   * Where a call does destroy one, gcc ends the range before the call's last byte; clang does
   * not. */
  surviving(isRanged: boolean): FrameMemory | undefined {
    if (!this.isCalling || this.isTail || !this.site.unit()?.isOptimized) return undefined;
    const scope = (site: Site): unknown => site.layers()[0]?.scopes[0];
    const goesOn =
      isRanged || scope(this.site) === scope(this.stack.program.linker.siteAt(this.pc));
    return goesOn ? this.newMemory(true) : undefined;
  }

  private newMemory(isIntact: boolean, activation: Activation = this): FrameMemory {
    const { machine, memory } = this.stack.program;
    const alias = new AliasMemory(this.stack.base, (number) => this.locate(number, isIntact));
    const r = new RegisterMemory(alias, (number) => registerNumbered(machine, number));
    const spaces = { d: memory, c: memory, r, x: new ExtraMemory(this) };
    return new FrameMemory(machine, spaces, activation);
  }

  cfa(): bigint {
    if (!this.link) throw new Unavailable('frame not found', 'the frame cannot be found');
    return this.link.cfa;
  }

  frameBase(): bigint {
    const where = this.site.procedure()?.frameBase;
    // A base that is defined by itself would never end.
    const isCircular = where?.operationsAt(this)?.some(({ name }) => name === 'fbreg');
    if (!where || isCircular) throw new Unavailable('frame not found', 'the frame has no base');
    return where.value(this.memory);
  }

  entryValue(key: { register: number } | { parameter: number }): bigint {
    return entryValue(this, key);
  }

  threadLocal(owner: Owner, offset: bigint): bigint {
    const module = this.placement.loadingOf(owner);
    if (!(module instanceof Module)) throw new Unavailable('unavailable');
    // With split DWARF, gcc 12 gives the address in the segment's image, and not the offset.
    const { address = 0, size = 0 } = module.elf.segment(PT.TLS) ?? {};
    const within = offset >= size && offset >= address ? offset - BigInt(address) : offset;
    return this.stack.program.threadLocalBlock(this.stack.base, module) + within;
  }
}

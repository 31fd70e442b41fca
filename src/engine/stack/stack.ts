// A thread's stack, walked only as far as it is looked at (the thesis's Chapter 8).
// Every method here may throw Pending, and can then be called again.

import { registerNumbered } from '../../arch/registers.ts';
import { hex } from '../../base/bytes.ts';
import { attempt, Unavailable } from '../../base/errors.ts';
import { runtimeOf } from '../../languages/runtimes.ts';
import { JoinedMemory, type Memory } from '../../memory/memory.ts';
import { RegisterMemory } from '../../memory/registers.ts';
import { tailCalls } from './call-sites.ts';
import { Frame } from './frame.ts';
import { MachineFrame } from './machine-frame.ts';
import { AT_INSTRUCTION, onArrival, type Presentation, viewOf } from './presentation.ts';
import type { WalkedProgram } from './program.ts';

/** Where processes and threads begin, for a C library that gives these no tables. */
const OUTERMOST = /^_*(start|clone3?|thread_start)$/;

export const FRAME_LIMIT = 2_000_000;

export class Stack {
  /** The innermost frame's memory, in which every frame's registers are somewhere to be found. */
  readonly base: Memory;
  readonly top: MachineFrame;
  /** Why the walk could not reach the outermost frame, once it is known that it cannot. */
  whyIncomplete: string | undefined;
  private frames: Frame[] = [];
  /** The outermost machine frame that `frames` has reached. */
  private shown: MachineFrame | undefined;
  private presentation: Presentation | undefined;
  private outermost: MachineFrame | undefined;
  /** Machine frames found so far. */
  private count = 1;
  /** Frames that a signal or a call interrupted: the only places where a walk could go round. */
  private readonly interruptions = new Set<bigint>();

  constructor(
    readonly program: WalkedProgram,
    readonly thread: number,
  ) {
    const { machine, memory } = program;
    const r = new RegisterMemory(program.context(thread), (n) => registerNumbered(machine, n));
    this.base = new JoinedMemory(machine, { d: memory, c: memory, r });
    // A kernel may enter a handler with the pointer's tag still in the counter.
    const pc = program.linker.codeMap.plain(this.base.register(machine.pc));
    this.top = new MachineFrame(this, pc, undefined, false);
    this.noteInstructionSet(this.top);
  }

  /** For a frame that was interrupted, and so has its status register. */
  private noteInstructionSet(frame: MachineFrame): void {
    const { machine, linker } = this.program;
    const sets = machine.instructionSets;
    const status = sets && attempt(() => frame.register(sets.status));
    if (status !== undefined) linker.codeMap.noteThread(frame.pc, status);
  }

  /** Whether the thread stands at a guarded instruction that it will not execute. */
  get isAtSkipped(): boolean {
    const sets = this.program.machine.instructionSets;
    return !!sets?.isSkipped(Number(attempt(() => this.base.register(sets.status)) ?? 0));
  }

  present(presentation: Presentation | undefined): this {
    if (presentation === this.presentation) return this;
    this.presentation = presentation;
    this.frames = [];
    this.shown = undefined;
    return this;
  }

  /** Notes that the walk ends at a frame; `why` if that is not truly the outermost. */
  private end(frame: MachineFrame, why?: string): undefined {
    this.outermost = frame;
    this.whyIncomplete = why;
    return undefined;
  }

  private whyNotSound(frame: MachineFrame, cfa: bigint): string | undefined {
    if (this.count >= FRAME_LIMIT) return `it has more than ${FRAME_LIMIT} frames`;
    const { callee } = frame;
    if (frame.isSignalReturn || frame.call) {
      return this.interruptions.has(cfa) && !frame.call ? 'it runs in a circle' : undefined;
    }
    if (!callee || !frame.isCalling) return undefined;
    const below = callee.cfa() - BigInt(callee.link?.bias ?? 0);
    const own = cfa - BigInt(frame.link?.bias ?? 0);
    const isAbove = own > below || (own === below && !callee.isCalling);
    return isAbove ? undefined : 'a frame lies inside the one it called, so the stack is damaged';
  }

  private findCaller(frame: MachineFrame): MachineFrame | undefined {
    const { link } = frame;
    if (!link && OUTERMOST.test(frame.site.functionName ?? '')) return this.end(frame);
    if (!link) {
      const where = frame.site.module
        ? 'no method finds the caller of the code at'
        : 'no code is known at';
      return this.end(frame, `${where} ${hex(frame.pc)}`);
    }
    const pc = frame.returnAddressBy(link);
    const isInterruption = frame.isSignalReturn || !!frame.call;
    if (pc === undefined) return this.end(frame, link.whyNoCaller);
    if (pc === this.program.machine.link?.atReset && !isInterruption) return this.end(frame);
    if (pc === 0n && !isInterruption) {
      // Start-up code ends the stack in this way, but a function of the program does not.
      const why = `the return address of ${frame.site.functionName} is 0`;
      return this.end(frame, frame.site.procedure() ? why : undefined);
    }
    const problem = this.whyNotSound(frame, link.cfa);
    if (problem) return this.end(frame, problem);

    const caller = isInterruption
      ? new MachineFrame(this, this.program.linker.codeMap.plain(pc), frame, false)
      : new MachineFrame(this, this.program.linker.codeMap.follow(pc), frame, true);
    if (isInterruption) this.noteInstructionSet(caller);
    // Damaged call-site information loses only the frames of tail calls.
    const skipped = isInterruption ? [] : (attempt(() => tailCalls(caller, frame)) ?? []);
    if (isInterruption) this.interruptions.add(link.cfa);
    this.count++;
    return skipped.reduceRight((outer, { procedure, site }) => {
      const at = this.program.linker.loaded(procedure.unit, site.after ?? site.jump ?? 0);
      const tail = new MachineFrame(this, at, frame, site.after !== undefined, true);
      tail.caller = outer;
      return tail;
    }, caller);
  }

  callerOf(frame: MachineFrame): MachineFrame | undefined {
    if (frame.caller || frame === this.outermost) return frame.caller;
    try {
      frame.caller = this.findCaller(frame);
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
      this.end(frame, error.message);
    }
    return frame.caller;
  }

  /** The frame that control will really return to. */
  returnsTo(frame: MachineFrame): MachineFrame | undefined {
    let caller = this.callerOf(frame);
    while (caller?.isTail) caller = caller.caller;
    return caller;
  }

  private isCalledByRuntime(frame: MachineFrame): boolean {
    const caller = this.callerOf(frame)?.site.procedure();
    return (
      !!caller &&
      !!runtimeOf(caller.unit.language)?.isLibrary(caller.name, caller.place?.file ?? '')
    );
  }

  /** What called main is of no interest, unless it is the program itself or the debugger. */
  private endsAtMain(frame: MachineFrame): boolean {
    const { linker, settings } = this.program;
    if (settings.pastMain || frame.site.module !== linker.main) return false;
    if (frame.site.procedure()?.isMain && this.isCalledByRuntime(frame)) return true;
    if (frame.site.functionName !== 'main') return false;
    // Looking at the caller's frame would read all of the C library's debug information.
    const back = attempt(() => frame.link && frame.returnAddressBy(frame.link));
    if (back && linker.modules.slice(1).some((module) => module.contains(back))) return true;
    const caller = this.callerOf(frame);
    if (!caller || caller.call) return false;
    const isOwn = caller.site.module === linker.main && !!caller.site.procedure();
    const isEntry = caller.site.functionStart === linker.main.loaded(linker.main.elf.entry);
    return !isOwn || isEntry || /^_*(libc_)?start/.test(caller.site.functionName ?? '');
  }

  /** How the innermost machine frame is being shown. */
  get presented(): Presentation {
    const { presentation, top } = this;
    if (!presentation || (presentation.pc ?? top.pc) !== top.pc) return onArrival(top.site);
    return { ...presentation, view: viewOf(top.site, presentation) };
  }

  /** Adds the frames of the next machine frame. False if there is none. */
  private grow(): boolean {
    const { shown, frames } = this;
    if (shown && this.endsAtMain(shown)) return false;
    const machine = shown ? this.callerOf(shown) : this.top;
    if (!machine) return false;
    const { hidden, view, statement } = shown ? AT_INSTRUCTION : this.presented;
    const layers = machine.isSignalReturn || machine.call ? [] : machine.site.layers(view);
    const visible = layers.slice(Math.min(hidden, layers.length - 1));
    for (const layer of visible.length > 0 ? visible : [undefined]) {
      const index = frames.length;
      frames.push(new Frame(index, machine, layer, view, index === 0 ? statement : undefined));
    }
    this.shown = machine;
    return true;
  }

  at(index: number): Frame | undefined {
    while (index >= this.frames.length) {
      if (!this.grow()) break;
    }
    return this.frames[index];
  }

  /** The first `count` frames, or as many as there are. */
  first(count = Number.POSITIVE_INFINITY): Frame[] {
    this.at(count - 1);
    return this.frames.slice(0, count);
  }

  /** Whether the walk reached the outermost frame. Ask only after finding every frame. */
  get isComplete(): boolean {
    return this.shown !== this.outermost || this.whyIncomplete === undefined;
  }

  find(test: (frame: Frame) => boolean): Frame | undefined {
    for (let index = 0; ; index++) {
      const frame = this.at(index);
      if (!frame || test(frame)) return frame;
    }
  }
}

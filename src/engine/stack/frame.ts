// A frame as the user sees it: a machine frame, or one of the functions inlined in it.

import { hex } from '../../base/bytes.ts';
import type { Layer } from '../../symbols/site.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import type { FrameMemory } from '../../symbols/table/where.ts';
import type { FrameRecord } from '../records/records.ts';
import type { MachineFrame } from './machine-frame.ts';

export class Frame {
  private knownMemory: FrameMemory | undefined;

  constructor(
    readonly index: number,
    readonly machine: MachineFrame,
    /** Absent without debug information. */
    readonly layer: Layer | undefined,
    /** Of the statement that is about to begin, if the frame is shown at one. */
    readonly view?: number,
    /** The place to show, if it is not the layer's. */
    private readonly statement?: SourcePlace,
  ) {}

  get memory(): FrameMemory {
    this.knownMemory ??= this.machine.memoryAt(this.view);
    return this.knownMemory;
  }

  get isInlined(): boolean {
    return this.layer?.body.isInlined ?? false;
  }

  /** It stands for the debugger's call or for a signal, and not for a function. */
  get isMarker(): boolean {
    return this.machine.isSignalReturn || !!this.machine.call;
  }

  get name(): string | undefined {
    if (this.machine.call) return '<called by ldb>';
    if (this.machine.isSignalReturn) return '<signal handler called>';
    return this.layer?.body.name || this.machine.site.functionName;
  }

  get place(): SourcePlace | undefined {
    if (this.isMarker) return undefined;
    return this.statement ?? (this.layer ? this.layer.place : this.machine.site.row());
  }

  get isGuess(): boolean {
    return this.machine.isGuess;
  }

  get isOverwritten(): boolean {
    return !this.isInlined && !this.machine.isTail && !!this.machine.link?.isOverwritten;
  }

  get record(): FrameRecord {
    const { machine, place } = this;
    const method = machine.isTail ? 'tailcall' : (machine.callee?.link?.method ?? 'registers');
    return {
      index: this.index,
      function: this.name ?? null,
      file: place?.file ?? null,
      line: place?.line ?? null,
      column: place?.column || null,
      pc: hex(machine.pc),
      inlined: this.isInlined,
      method,
      ...(this.isGuess && { guess: true }),
      ...(this.isOverwritten && { overwritten: true }),
      ...(machine.call && { call: machine.call.expression }),
    };
  }
}

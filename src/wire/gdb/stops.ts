// What a stub's stop reply means (the GDB manual, appendix E, "Stop Reply Packets").

import { fromInteger, sameBytes, toUnsigned } from '../../base/bytes.ts';
import { FormatError } from '../../base/errors.ts';
import type { EndEvent } from '../wire.ts';
import { fromGdb, SIGTRAP } from './signals.ts';
import type { Stub } from './stub.ts';
import type { Traps } from './traps.ts';

/** What the kernel has in the result's register while a system call has yet to be made. */
const ENOSYS = -38n;

/** The fields of a stop reply that say why it stopped, and whose value matters. */
const REPORTED = [
  'watch',
  'rwatch',
  'awatch',
  'fork',
  'vfork',
  'vforkdone',
  'exec',
  'syscall_entry',
  'syscall_return',
] as const;

/** A stop as the stub reports it, before ldb has decided whether the user is to see it. */
export interface RawStop {
  /** `stale`: a trap or a step that is no longer wanted. `loss`: what ran has ended. */
  reason: (typeof REPORTED)[number] | 'trap' | 'step' | 'signal' | 'interrupt' | 'stale' | 'loss';
  /** The value of the field that gave the reason; or `hwbreak`, if the stub says so of a trap. */
  detail: string;
  thread: number;
  signal: number;
  pc: bigint;
}

/** Thrown from wherever a motion has got to, when the program ends. */
export class Exit {
  constructor(readonly event: EndEvent) {}
}

export function exitIn(reply: string): EndEvent | undefined {
  const [, letter, digits = ''] = /^([WX])([\da-f]+)/i.exec(reply) ?? [];
  const number = Number.parseInt(digits, 16);
  if (letter === 'W') return { kind: 'exit', code: number, signal: 0 };
  return letter === 'X' ? { kind: 'exit', code: 0, signal: fromGdb(number) } : undefined;
}

export class StopReader {
  /** Whether a stub without `swbreak` leaves the counter after its own traps, once that is seen. */
  private isPastTraps: boolean | undefined;
  /** For each thread whose last stop was at the entry of a system call, that call. */
  private readonly entered = new Map<number, string>();

  constructor(
    private readonly stub: Stub,
    private readonly traps: Traps,
  ) {}

  async counter(thread: number): Promise<bigint> {
    const { pc, littleEndian } = this.stub.machine;
    const bytes = (await this.stub.registers.read(thread, pc)).get(pc);
    if (!bytes) throw new FormatError("the stub's registers do not fit this machine");
    return toUnsigned(bytes, littleEndian);
  }

  private async setCounter(thread: number, value: bigint): Promise<bigint> {
    const { pc, wordSize, littleEndian } = this.stub.machine;
    const bytes = fromInteger(value, wordSize, littleEndian);
    await this.stub.registers.write(thread, new Map([[pc, bytes]]));
    return value;
  }

  /** Where a thread stands, though the stub has reported nothing of it. */
  async at(thread: number, reason: RawStop['reason']): Promise<RawStop> {
    return { reason, detail: '', thread, signal: 0, pc: await this.counter(thread) };
  }

  /** Whether a thread that was running freely has just executed the trap before its counter. An
   * emulator stops at the trap instead, so with traps at both places it must be known which. */
  private hasRunTrap(pc: bigint, back: bigint): boolean {
    const { stub, traps } = this;
    if (!stub.machine.stopsAfterTrap || stub.has('swbreak')) return false;
    if (traps.isWritten(back)) return true;
    if (traps.isInMemory(back) !== traps.isInMemory(pc)) this.isPastTraps ??= !traps.has(pc);
    return traps.isInMemory(back) && !stub.isQemu && (this.isPastTraps ?? true);
  }

  /** For SIGTRAP. `isSoftware`: the stub says that the counter is at a trap that was executed. */
  private async explain(raw: RawStop, isStepped: boolean, isSoftware: boolean): Promise<RawStop> {
    const { stub, traps } = this;
    const { thread, pc } = raw;
    const { trap, stopsAfterTrap } = stub.machine;
    const size = BigInt(trap.length);
    if (isSoftware && !traps.has(pc) && stub.isTracer) {
      if (!sameBytes(await stub.read(pc, trap.length), trap)) return { ...raw, reason: 'stale' };
      // It is the program's own, which is to find the counter where the processor left it.
      return stopsAfterTrap ? { ...raw, pc: await this.setCounter(thread, pc + size) } : raw;
    }
    if (isStepped) return { ...raw, reason: 'step' };
    if (this.hasRunTrap(pc, pc - size))
      return { ...raw, reason: 'trap', pc: await this.setCounter(thread, pc - size) };
    return traps.has(pc) ? { ...raw, reason: 'trap' } : raw;
  }

  /** Whether a thread is at the entry of a system call, on a machine whose registers show that. A
   * call that has just failed with ENOSYS looks the same. */
  async seemsToEnterKernel(thread: number): Promise<boolean | undefined> {
    const { systemCalls, littleEndian } = this.stub.machine;
    const values = await this.stub.registers.read(thread);
    const [number, result] = [systemCalls?.keptNumber, systemCalls?.result].map((register) => {
      const bytes = values.get(register ?? -1);
      return bytes && BigInt.asIntN(8 * bytes.length, toUnsigned(bytes, littleEndian));
    });
    return number === undefined ? undefined : number >= 0n && result === ENOSYS;
  }

  /** Whether the last that was reported of a thread is its entry to a system call. */
  hasEntered(thread: number): boolean {
    return this.entered.has(thread);
  }

  /** gdbserver counts a thread's stops to tell entries from returns, and may begin out of step. */
  private async checkDirection(raw: RawStop, entered: string | undefined): Promise<RawStop> {
    const seemsEntry = this.stub.isTracer ? await this.seemsToEnterKernel(raw.thread) : undefined;
    if (seemsEntry === undefined) return raw;
    if (!seemsEntry || entered === raw.detail) return { ...raw, reason: 'syscall_return' };
    this.entered.set(raw.thread, raw.detail);
    return { ...raw, reason: 'syscall_entry' };
  }

  /** `usual` is the thread that is meant if the reply names none. May throw Exit. */
  async read(reply: string, usual: number, stepped: number[]): Promise<RawStop> {
    const { stub } = this;
    const exit = exitIn(reply);
    if (exit) throw new Exit(exit);
    if (reply === 'N') {
      stub.lastThread = (await stub.threads())[0]?.number ?? usual;
      return this.at(stub.lastThread, 'loss');
    }
    if (!/^[ST][\da-f]{2}/i.test(reply))
      throw new FormatError(`the stub answered "${reply.slice(0, 20)}" where a stop was due`);
    const fields = new Map(
      [...reply.slice(3).matchAll(/([^:;]+):?([^;]*)/g)].map(([, name, value]) => [name, value]),
    );
    const id = fields.get('thread') ?? '0';
    const thread = /^(0+|-1|)$/.test(id) ? usual : stub.threadNumber(id);
    stub.lastThread = thread;
    const reported = REPORTED.find((name) => fields.has(name));
    if (reported === 'exec') await stub.learnTarget();
    const raw: RawStop = {
      reason: reported ?? 'signal',
      detail: fields.get(reported) ?? (fields.has('hwbreak') ? 'hwbreak' : ''),
      thread,
      signal: fromGdb(Number.parseInt(reply.slice(1, 3), 16)),
      pc: await this.counter(thread),
    };
    const entered = this.entered.get(thread);
    this.entered.delete(thread);
    if (reported?.startsWith('syscall')) return this.checkDirection(raw, entered);
    if (reported || raw.signal !== SIGTRAP) return raw;
    return this.explain(raw, stepped.includes(thread), fields.has('swbreak'));
  }
}

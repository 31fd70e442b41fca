// Taking the traps out of an attached process whose tracer has been killed. The kernel lets such a
// process run on, and the first trap that it reached would end it with SIGTRAP.

import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { constants } from 'node:os';
import { sameBytes } from '../../base/bytes.ts';
import { ifReadable, statFields, statusField } from '../../base/proc.ts';
import { plural } from '../../base/text.ts';
import type { Wire } from '../../wire/wire.ts';
import type { LocalProcess } from '../modules/local-process.ts';

/** The place of the kernel's flags among `statFields`. */
const FLAGS_FIELD = 6;
/** The flag of a thread that is ending. */
const PF_EXITING = 4;

function isEnding(id: number): boolean {
  const flags = statFields(id)?.[FLAGS_FIELD];
  return flags === undefined || (Number(flags) & PF_EXITING) !== 0;
}

function isDying(thread: number): boolean {
  const { SIGTRAP, SIGKILL } = constants.signals;
  const pending = BigInt(`0x${statusField(thread, 'SigPnd') ?? 0}`);
  const isFatal = [SIGTRAP, SIGKILL].some((signal) => pending & (1n << BigInt(signal - 1)));
  return isFatal || isEnding(thread) || statusField(thread, 'CoreDumping') === '1';
}

interface Planted {
  code: Uint8Array;
  original?: Uint8Array;
}

export class TrapRemover {
  private process: LocalProcess | undefined;
  /** /proc/PID/mem. It is tied to one address space, and so can never reach another program. */
  private memory: number | undefined;
  /** What each trap that may be in the process is, and has replaced. */
  private readonly traps = new Map<bigint, Planted>();

  constructor(private readonly instruction: () => Uint8Array) {}

  /** Begins to keep track of a process, or of a forked child, which has the same traps. */
  follow(process: LocalProcess | undefined): void {
    this.close();
    this.process = process;
    this.memory = process && ifReadable(() => openSync(`${process.folder}/mem`, 'r+'));
  }

  close(): void {
    if (this.memory !== undefined) closeSync(this.memory);
    this.memory = undefined;
  }

  /** After exec. */
  forgetTraps(): void {
    this.traps.clear();
  }

  /** The same wire, with its traps noted here. */
  noting(wire: Wire): Wire {
    const plant: Wire['plant'] = (address, purpose, chosen) => {
      if (!this.process) return wire.plant(address, purpose, chosen);
      const trap = { ...this.traps.get(address), code: chosen?.code ?? this.instruction() };
      this.traps.set(address, trap);
      wire.read(address, trap.code.length).then(
        (original) => Object.assign(trap, { original }),
        () => {}, // the plant then fails too
      );
      return wire.plant(address, purpose, chosen);
    };
    const unplant: Wire['unplant'] = async (address) => {
      const trap = this.traps.get(address);
      await wire.unplant(address);
      if (this.traps.get(address) === trap) this.traps.delete(address);
    };
    return { ...wire, plant, unplant };
  }

  private remove(
    address: bigint,
    { code: trap, original }: Planted,
  ): 'removed' | 'absent' | 'stuck' {
    const { memory } = this;
    const now = Buffer.alloc(trap.length);
    if (memory === undefined || !original) return 'stuck';
    ifReadable(() => readSync(memory, now, 0, now.length, address));
    if (!sameBytes(now, trap)) return 'absent';
    const written = ifReadable(() => writeSync(memory, original, 0, now.length, Number(address)));
    return written === now.length ? 'removed' : 'stuck';
  }

  /** After the link to the tracer is lost. Gives what to tell the user, or undefined if the tracer
   * lives or is elsewhere. `alsoLeft` names what else was in the process and cannot be undone. */
  removeTraps(alsoLeft: string[]): string | undefined {
    const { process } = this;
    if (!process) return undefined;
    // A tracer's sockets close a moment before the kernel lets its process go.
    const tracer = Number(statusField(process.liveThread ?? process.pid, 'TracerPid') ?? 0);
    if (tracer && !isEnding(tracer)) return undefined;
    const outcomes = [...this.traps].map(([address, trap]) => this.remove(address, trap));
    const removed = outcomes.filter((outcome) => outcome === 'removed').length;
    const stuck = outcomes.filter((outcome) => outcome === 'stuck').length;
    const left = [...(stuck > 0 ? [plural(stuck, 'trap')] : []), ...alsoLeft];

    const killed = `the tracer of process ${process.pid} was killed`;
    const { liveThread } = process;
    if (liveThread === undefined || isDying(liveThread)) {
      const cause = outcomes.length > 0 ? ', probably at a trap' : '';
      return `${killed}, and the process has died${cause}`;
    }
    const done = removed > 0 ? `ldb took ${plural(removed, 'trap')} out of it` : 'it had no traps';
    if (left.length === 0) return `${killed}; ${done}, and it is no longer being debugged`;
    return `${killed}, and left ${left.join(' and ')} in it; the process may crash, so restart it`;
  }
}

// Catchpoints: breakpoints on what a process does, wherever in its code it does it.

import { attempt } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { StopDetails } from '../records/records.ts';
import { CORE_SIGNALS, signalEvent, signalName } from '../settings/signals.ts';
import { hooksFor, thrownDetails, thrownText } from '../stack/exceptions.ts';
import type { Continuation, Release } from '../state/events.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { LibraryChange } from '../target/libraries.ts';
import type { Process } from '../target/process.ts';
import { type Viewpoint, viewFrom } from '../values/scope.ts';
import { Breakpoint, type BreakpointNeeds, type Owner } from './breakpoint.ts';
import {
  type CatchEvent,
  parseCatchEvent,
  SYSTEM_CALL_LIMIT,
  systemCallNames,
} from './catch-event.ts';

interface Occurrence {
  text: string;
  details: StopDetails;
}

export class Catchpoint extends Breakpoint {
  readonly kind = 'catch';
  protected readonly isLocal = false;
  readonly event: CatchEvent;
  /** The process that it has been found not to work in. */
  private refusedIn: Process | undefined;
  /** Of the traps by which it catches exceptions. */
  private releases: Release[] = [];

  constructor(
    parts: BreakpointNeeds,
    owner: Owner,
    readonly locationText: string,
  ) {
    super(parts, owner);
    this.event = parseCatchEvent(locationText, parts.debuggee.linker.machine);
  }

  /** Another machine may lack the system call. */
  protected newCopy(parts: BreakpointNeeds, owner: Owner): Catchpoint | undefined {
    return attempt(() => new Catchpoint(parts, owner, this.locationText));
  }

  get isPending(): boolean {
    const { event } = this;
    const { process } = this.parts.debuggee;
    const lacksRuntime = 'types' in event && !!process && !hooksFor(process.linker, event.kind)[0];
    return lacksRuntime || !!this.obstacle;
  }

  /** Whether it must hear of libraries as they come and go. One may bring a runtime with it. */
  get followsLibraries(): boolean {
    return 'pattern' in this.event || 'types' in this.event;
  }

  /** Why the present process cannot tell of its event, if it cannot. */
  get obstacle(): string | undefined {
    const { process } = this.parts.debuggee;
    const { event } = this;
    if (!process || process.origin === 'core' || 'pattern' in event || 'types' in event)
      return undefined;
    const remedy = 'run the program under ldb, or attach to it';
    const { traits } = process.wire;
    if (event.kind === 'signal') {
      const unseen = event.numbers.find((number) => !CORE_SIGNALS.includes(signalName(number)));
      if (!traits.isLinked || !unseen) return undefined;
      return `the linked nub cannot stop at ${signalName(unseen)}; ${remedy}`;
    }
    if (traits.isLinked) return `the linked nub cannot catch ${event.kind}; ${remedy}`;
    if (traits.catchable?.includes(event.kind)) return undefined;
    if (!process.wire.nub) return `ldb cannot catch ${event.kind} through this stub`;
    if (event.kind === 'exec' || traits.canCatch) return undefined;
    return `this nub is too old to catch ${event.kind}; detach, and attach again`;
  }

  protected whereText(): string {
    return `${this.locationText}${this.isPending ? ' (pending)' : ''}`;
  }

  /** Its condition is evaluated wherever the event comes, so it cannot be checked before. */
  viewpoints(): Viewpoint[] {
    return [];
  }

  async resolve(): Promise<void> {
    this.forgetCode();
  }

  private plantHooks(): void {
    const { event } = this;
    const { process } = this.parts.debuggee;
    for (const release of this.releases.splice(0)) release();
    if (!('types' in event) || !this.enabled || !process || process.origin === 'core') return;
    this.releases = hooksFor(process.linker, event.kind).map(({ address, read }) => {
      const action = async (k: Continuation): Promise<void> => {
        const thrown = await settle(() => read(process.stack(k.thread)));
        // An exception of unknown type may be the one that is wanted.
        if (thrown && event.types?.test(thrown.type) === false) return;
        const text = `${event.kind} of ${thrownText(thrown)}`;
        await this.act(k, { text, details: thrownDetails(thrown) });
      };
      return process.traps.add(address, { action, purpose: 'user' });
    });
  }

  /** For events of the wire this only warns, since the set asks for all of those together. */
  async install(): Promise<void> {
    this.plantHooks();
    const { obstacle } = this;
    const { process, label } = this.parts.debuggee;
    if (!obstacle || !this.enabled || this.refusedIn === process) return;
    this.refusedIn = process;
    this.parts.reporter.warn(`${label}catch [${this.id}] will not stop the program: ${obstacle}`);
  }

  private systemCallAt(
    { low }: Continuation,
    wanted: number[] | undefined,
  ): Occurrence | undefined {
    const { cause, subject = 0 } = low;
    const hasReturned = cause === 'syscall-return';
    if (cause !== 'syscall' && !hasReturned) return undefined;
    if (wanted && !wanted.includes(subject)) return undefined;
    const name = systemCallNames(this.parts.debuggee.linker.machine).get(subject) ?? `${subject}`;
    return {
      text: `${hasReturned ? 'return from' : 'call to'} ${name}`,
      details: { syscall: name, returning: hasReturned },
    };
  }

  private occurrenceAt(k: Continuation): Occurrence | undefined {
    const { event } = this;
    const { cause, signal, subject: child = 0 } = k.low;
    switch (event.kind) {
      case 'syscall':
        return this.systemCallAt(k, event.numbers);
      case 'signal':
        return cause === 'signal' && event.numbers.includes(signal.number)
          ? signalEvent(signal)
          : undefined;
      case 'fork':
      case 'vfork':
        if (cause !== `new-${event.kind}`) return undefined;
        return { text: `${event.kind} of process ${child}`, details: { child } };
      case 'exec': {
        const { path } = this.parts.debuggee.linker.main.elf;
        return cause === 'exec'
          ? { text: `exec of ${path}`, details: { program: path } }
          : undefined;
      }
      default:
        return undefined;
    }
  }

  /** Called at every event of the wire. */
  async examine(k: Continuation): Promise<void> {
    const occurrence = this.occurrenceAt(k);
    if (occurrence) await this.act(k, occurrence);
  }

  /** Called when the dynamic linker has finished a change. */
  async examineLibraries(k: Continuation, change: LibraryChange): Promise<void> {
    const { event } = this;
    if (!('pattern' in event)) return;
    const libraries = change[event.kind].filter((path) => event.pattern.test(path));
    if (libraries.length === 0) return;
    await this.act(k, { text: `${event.kind} of ${libraries.join(', ')}`, details: { libraries } });
  }

  private async act(k: Continuation, { text, details }: Occurrence): Promise<void> {
    const here = (): Viewpoint => viewFrom(this.parts.debuggee.runnable().stack(k.thread).at(0));
    const verdict = await this.judge(k, here);
    this.parts.reporter.changed('counts');
    if (!verdict) return;
    k.throw({ reason: 'catch', text: this.describe(text), breakpoint: this.id, details });
    if (verdict.failure) k.throw(verdict.failure);
  }
}

/** Tells the process of all that the enabled catchpoints want. */
export async function sendCatches(debuggee: Debuggee, catchpoints: Catchpoint[]): Promise<void> {
  const { process } = debuggee;
  if (!process || process.origin === 'core') return;
  const events = catchpoints.map(({ event }) => event);
  const everyCall = (): number[] => Array.from({ length: SYSTEM_CALL_LIMIT }, (_, i) => i);
  await process.caught.replace({
    forks: events.some(({ kind }) => kind === 'fork'),
    vforks: events.some(({ kind }) => kind === 'vfork'),
    systemCalls: events.flatMap((each) =>
      each.kind === 'syscall' ? (each.numbers ?? everyCall()) : [],
    ),
  });
  const signals = events.flatMap((each) => (each.kind === 'signal' ? each.numbers : []));
  if (signals.join() === process.caught.signals.join()) return;
  process.caught.signals = signals;
  await debuggee.sendPolicy();
}

// Watchpoints by way of a stub, and the comparing of values that serves where it has none.

import { sameBytes } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import type { Access, Span, WatchMethod } from '../wire.ts';
import type { Stub } from './stub.ts';

/** The protocol's numbers for the kinds of watchpoint. */
const TYPE = { write: 2, read: 3, access: 4 };

interface Watchpoint {
  type: number;
  address: bigint;
  length: number;
}

/** The kinds that will serve, the best first. Some processors cannot watch reads alone. */
function typesFor({ withReads, onlyReads }: Span): number[] {
  if (onlyReads) return [TYPE.read, TYPE.access];
  return [withReads ? TYPE.access : TYPE.write];
}

export class Watches {
  method: WatchMethod = 'nothing';
  private watched: (Span & { seen: Uint8Array })[] = [];
  private inserted: Watchpoint[] = [];

  constructor(private readonly stub: Stub) {}

  /** Takes the watchpoints out of the selected process, or puts them back. */
  async turn(state: 'on' | 'off'): Promise<void> {
    for (const { type, address, length } of this.inserted)
      await this.stub.point(`${state === 'on' ? 'Z' : 'z'}${type}`, address, length);
  }

  private async insert(span: Span): Promise<boolean> {
    const { address, length } = span;
    for (const type of typesFor(span)) {
      const isSame = (each: Watchpoint): boolean =>
        each.type === type && each.address === address && each.length === length;
      if (this.inserted.some(isSame)) return true;
      if ((await this.stub.point(`Z${type}`, address, length)) !== 'OK') continue;
      this.inserted.push({ type, address, length });
      return true;
    }
    return false;
  }

  /** `obstacle` says why the stub's watchpoints are not to be used, if they are not. With
   * `prefersSteps` they are used only for reads. */
  async replace(spans: Span[], obstacle?: string, prefersSteps = false): Promise<WatchMethod> {
    await this.turn('off');
    this.forget();
    this.watched = spans.map((span) => ({ ...span, seen: new Uint8Array() }));
    await this.haveChanged();
    if (spans.length > 0) this.method = 'stub';
    // Reads come first, since no stepping can stand in for them.
    for (const span of spans.filter(({ withReads }) => withReads)) {
      if (!obstacle && (await this.insert(span))) continue;
      await this.replace([]);
      const why = obstacle ?? 'the stub has no watchpoint to spare that fits them';
      throw new LdbError(`ldb cannot watch these reads: ${why}; watch stops at changes`);
    }
    for (const span of spans.filter(({ withReads }) => !withReads))
      if (obstacle || prefersSteps || !(await this.insert(span))) this.method = 'steps';
    return this.method;
  }

  forget(): void {
    this.method = 'nothing';
    this.watched = [];
    this.inserted = [];
  }

  /** What a stub means by stopping at `address` for a `watch`, `rwatch` or `awatch`. The address
   * may be that of a wider access, which began before the watched bytes. */
  accessesAt(reason: string, address: bigint): Access[] {
    const distance = ({ address: start, length }: Watchpoint): number =>
      Math.max(Number(start - address), Number(address - start) - length + 1, 0);
    const nearest = Math.min(...this.inserted.map(distance));
    const hit = this.inserted.filter((each) => distance(each) === nearest);
    const kindOf = (type: number): Access['kind'] => {
      if (reason === 'rwatch' || hit.every((each) => each.type === TYPE.read)) return 'read';
      return type === TYPE.access ? 'either' : 'write';
    };
    // gdbserver calls every kind `watch`, so the kind that was inserted counts too.
    return hit.map(({ type, address, length }) => ({ address, length, kind: kindOf(type) }));
  }

  /** Whether any watched byte has changed since the last call. */
  async haveChanged(): Promise<boolean> {
    let changed = false;
    for (const span of this.watched) {
      const now = await this.stub.read(span.address, span.length);
      changed ||= !sameBytes(now, span.seen);
      span.seen = now;
    }
    return changed;
  }
}

// The memory that a process's wire has been asked to watch.

import type { Span, WatchMethod, Wire } from '../../wire/wire.ts';

export class WatchedMemory {
  method: WatchMethod = 'nothing';
  /** The spans that the wire has, as text; undefined if a request has failed. */
  private sent: string | undefined = '';

  constructor(private readonly wire: Wire) {}

  /** After exec, which ends every watch. */
  reset(): void {
    this.sent = '';
  }

  async replace(spans: Span[]): Promise<void> {
    const text = spans
      .map((span) => `${span.address}+${span.length} ${span.withReads} ${span.onlyReads}`)
      .join();
    if (text === this.sent) return;
    this.sent = undefined;
    this.method = await this.wire.watch(spans);
    this.sent = text;
  }
}

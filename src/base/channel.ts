// A queue with one reader, who takes it as an async iterator.

import { type Deferred, deferred } from './pending.ts';

export class Channel<T> implements AsyncIterable<T> {
  private items: T[] = [];
  private waiter: Deferred<void> | undefined;
  private closed = false;

  send(item: T): void {
    if (this.closed) return;
    this.items.push(item);
    this.waiter?.resolve();
  }

  /** The reader still gets what was sent before. */
  close(): void {
    this.closed = true;
    this.waiter?.resolve();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<T> {
    try {
      while (this.items.length > 0 || !this.closed) {
        if (this.items.length === 0) {
          this.waiter = deferred();
          await this.waiter.promise;
        }
        const batch = this.items;
        this.items = [];
        for (const item of batch) yield item;
      }
    } finally {
      this.closed = true;
    }
  }
}

// How synchronous code waits for a target.
//
// A fetch that the cache cannot serve throws Pending. Whoever began the computation awaits it and
// starts over, now with the bytes at hand. So code that fetches must change nothing before its
// last fetch, and must not catch exceptions wholesale.

export class Pending {
  constructor(readonly ready: Promise<unknown>) {}
}

export async function settle<T>(compute: () => T): Promise<T> {
  for (;;) {
    try {
      return compute();
    } catch (thrown) {
      if (!(thrown instanceof Pending)) throw thrown;
      await thrown.ready;
    }
  }
}

/** Makes an asynchronous result available to synchronous code, by way of Pending. */
export function awaited<T>(start: () => Promise<T>): () => T {
  let outcome: (() => T) | undefined;
  let ready: Promise<void> | undefined;
  return () => {
    if (outcome) return outcome();
    ready ??= start().then(
      (value) => {
        outcome = () => value;
      },
      (error: unknown) => {
        outcome = () => {
          throw error;
        };
      },
    );
    throw new Pending(ready);
  };
}

export interface Deferred<T> {
  promise: Promise<T>;
  resolve(value: T): void;
  reject(error: unknown): void;
}

export function deferred<T>(): Deferred<T> {
  const result = {} as Deferred<T>;
  result.promise = new Promise<T>((resolve, reject) => {
    result.resolve = resolve;
    result.reject = reject;
  });
  return result;
}

/** Lets keys and sockets be served in the middle of long work. */
export const breathe = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));

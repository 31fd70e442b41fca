// Computing things once, on first use.

export function lazy<T>(compute: () => T): () => T {
  let box: { value: T } | undefined;
  return () => {
    box ??= { value: compute() };
    return box.value;
  };
}

interface Cache<K, V> {
  get(key: K): V | undefined;
  has(key: K): boolean;
  set(key: K, value: V): unknown;
}

export function cached<K, V>(cache: Cache<K, V>, key: K, compute: () => V): V {
  const known = cache.get(key);
  if (known !== undefined || cache.has(key)) return known as V;
  const value = compute();
  cache.set(key, value);
  return value;
}

/** Takes items from a source only as they are wanted, and each only once. */
export function replayable<T>(source: Iterator<T>): Iterable<T> {
  const seen: T[] = [];
  return {
    *[Symbol.iterator]() {
      for (let i = 0; ; i++) {
        const next = i < seen.length ? undefined : source.next();
        if (next?.done) return;
        if (next) seen.push(next.value);
        yield seen[i] as T;
      }
    },
  };
}

// Seeded choices, so that a run of a checker can be repeated.

export interface Choices {
  below(limit: number): number;
  pick<T>(items: readonly T[]): T;
  chance(percent: number): boolean;
  times<T>(count: number, make: (index: number) => T): T[];
}

export function seeded(seed: number): Choices {
  let state = seed >>> 0;
  const below = (limit: number): number => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  return {
    below,
    pick: <T>(items: readonly T[]) => items[below(items.length)] as T,
    chance: (percent) => below(100) < percent,
    times: (count, make) => Array.from({ length: count }, (_, i) => make(i)),
  };
}

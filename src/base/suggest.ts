// Finding the name that a misspelt one was meant to be.

/** Edits between two words, counting a swap of neighbours as one. */
function distance(a: string, b: string): number {
  let before: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const change = (last[j - 1] ?? 0) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const swap = swapped ? (before[j - 2] ?? 0) + 1 : change;
      row.push(Math.min(change, swap, (last[j] ?? 0) + 1, (row[j - 1] ?? 0) + 1));
    }
    before = last;
    last = row;
  }
  return last[b.length] ?? 0;
}

/** The characters of `b` that `a` lacks. Each takes an edit, so this quickly rules out most
 * words. */
function countForeign(a: string, b: string): number {
  let count = 0;
  for (let i = 0; i < b.length; i++) if (!a.includes(b.charAt(i))) count++;
  return count;
}

/** "; did you mean X?" for the nearest candidate, the earliest of equals; or nothing. `isWanted` is
 * asked only of near ones. */
export function suggestion(
  word: string,
  candidates: Iterable<string>,
  isWanted = (_candidate: string) => true,
): string {
  let limit = Math.min(3, Math.floor((word.length + 1) / 3));
  let best: string | undefined;
  const lower = word.toLowerCase();
  for (const candidate of candidates) {
    if (candidate === word || Math.abs(candidate.length - word.length) > limit) continue;
    const other = candidate.toLowerCase();
    if (countForeign(lower, other) > limit) continue;
    const edits = distance(lower, other);
    if (edits > limit || !isWanted(candidate)) continue;
    best = candidate;
    limit = edits - 1;
    if (limit < 0) break;
  }
  return best === undefined ? '' : `; did you mean ${best}?`;
}

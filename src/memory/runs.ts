// Runs of equal elements in the target's memory, which printers fold into `<repeats N times>`.

import { sameBytes } from '../base/bytes.ts';
import { attempt, Unavailable } from '../base/errors.ts';
import { settle } from '../base/pending.ts';
import { quoteCharacter, quoteUnits, type TextPlace } from './strings.ts';

/** The most bytes that are compared at once. */
const PIECE_LIMIT = 1 << 18;

/** How many elements from the first on are equal to it, up to `most`. One that cannot be read
 * equals no other. */
export async function runLength(
  { memory, location, size }: TextPlace,
  most: number,
): Promise<number> {
  let count = 1;
  let step = 1;
  while (count < most && step > 0) {
    const more = Math.min(step, most - count);
    const from = location.shifted(BigInt((count - 1) * size));
    const bytes = await settle(() => attempt(() => from.fetch(memory, (more + 1) * size)));
    // The elements are all equal just when the bytes equal themselves shifted by one element.
    if (bytes && sameBytes(bytes.subarray(size), bytes.subarray(0, -size))) {
      count += more;
      if (step * size < PIECE_LIMIT) step *= 2;
    } else {
      step = more >> 1;
    }
  }
  return count;
}

export interface Folding {
  /** A run of more elements than this is folded. */
  threshold: number;
  /** The most characters to show. A folded run counts as one. */
  limit: number;
  /** The most bytes of one run to look at. */
  reach: number;
}

const isContinuation = (unit: number, size: number): boolean =>
  size === 1 ? unit >> 6 === 0b10 : size === 2 && unit >> 10 === 0b110111;

function unitAt({ memory, location, size }: TextPlace): Promise<number | Unavailable> {
  return settle(() => Number(location.fetchUnsigned(memory, size))).catch((error: unknown) => {
    if (error instanceof Unavailable) return error;
    throw error;
  });
}

/** Text with its long runs folded, as in `"ab", 'c' <repeats 30 times>`. It is an array of `count`
 * characters without the zeros that fill its end; with no count, it ends at the first zero. */
export async function foldText(
  at: TextPlace,
  count: number | undefined,
  { threshold, limit, reach }: Folding,
): Promise<string> {
  const { location, size } = at;
  const pieces: (string | number[])[] = [];
  let ending = '';
  for (let done = 0, shown = 0; done !== count; ) {
    const here = location.shifted(BigInt(done * size));
    const unit = await unitAt({ ...at, location: here });
    if (unit instanceof Unavailable) {
      if (pieces.length === 0) return `<${unit.brief}>`;
      ending = ` <${unit.brief}>`;
      break;
    }
    if (unit === 0 && count === undefined) break;
    const left = (count ?? Number.POSITIVE_INFINITY) - done;
    const most = Math.min(left, Math.ceil(reach / size));
    const run = await runLength({ ...at, location: here }, most);
    if (unit === 0 && run === left) break;
    const isFull = shown >= limit && !(isContinuation(unit, size) && shown < limit + 4);
    const isUnfinished = run === most && most < left;
    if (isFull || (isUnfinished && unit === 0)) {
      ending = '...';
      break;
    }
    if (run > threshold) {
      pieces.push(`${quoteCharacter(BigInt(unit), size * 8)} <repeats ${run} times>`);
      done += run;
    } else {
      const last = pieces.at(-1);
      if (Array.isArray(last)) last.push(unit);
      else pieces.push([unit]);
      done++;
    }
    shown++;
    // A run that may go on must not be followed by more of itself.
    if (isUnfinished) shown = Number.POSITIVE_INFINITY;
  }
  const quoted = (pieces.length > 0 ? pieces : [[]]).map((piece) =>
    typeof piece === 'string' ? piece : quoteUnits(piece, size, piece.length),
  );
  return quoted.join(', ') + ending;
}

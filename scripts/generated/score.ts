// Counting the values that a debugger shows: which are false, and whose fault that is.

import { cached } from '../../src/base/lazy.ts';
import type { Stop } from './debuggers.ts';
import { readVariable } from './locations.ts';
import type { Description, Entry } from './readelf.ts';
import type { Beginning, Run } from './statements.ts';
import { portable, type Truth } from './variables.ts';
import type { Subject } from './visits.ts';

export class Score {
  stops = 0;
  /** Statements that a step passed without stopping. */
  missed = 0;
  /** Stops at no statement, or in the wrong function. */
  strays = 0;
  /** Stops on a line that the unoptimised build has code for, and never runs. */
  unreached = 0;
  /** Values shown at a pass that the unoptimised build has too, and how many of them are false. */
  compared = 0;
  wrong = 0;
  /** The same, at just the stops that both debuggers make. */
  comparedInCommon = 0;
  wrongInCommon = 0;
  /** Values that are not known to be true, and are not what readelf's location gives either. */
  ownMaking = 0;
  /** Values not shown, though readelf's location gives the true one. */
  withheld = 0;
}

/** The entry that a variable's name stands for, in each copy of its function that may have a
 * statement at an address. If the compiler has dropped its block, that is one that it hides. */
function copiesOf(description: Description, variable: Entry, pc: number): Entry[] {
  const line = variable.number('decl_line');
  const namedIn = (scope: Entry): Entry[] =>
    scope.children.flatMap((each) => {
      const isOpen = each.tag === 'lexical_block' && description.touches(each, pc);
      if (isOpen) return namedIn(each);
      return each.name === variable.name && each.number('decl_line') <= line ? [each] : [];
    });
  const innermost = (entries: Entry[]): Entry[] =>
    entries.sort((a, b) => b.number('decl_line') - a.number('decl_line')).slice(0, 1);
  return description.functions
    .filter((copy) => copy.name === variable.owner?.name && description.touches(copy, pc))
    .flatMap((copy) => innermost([copy, copy.origin ?? []].flat().flatMap(namedIn)));
}

/** Adds the values at some stops to a score, and describes those of the debugger's own making. */
export function scoreValues(
  truth: Truth,
  plainRun: Run,
  { description, trace, run }: Subject,
  seen: [Stop, Beginning][],
  common: Set<Beginning | undefined>,
  score: Score,
): string[] {
  const faults: string[] = [];
  const stateAt = trace.replay();
  const copies = new Map<string, Entry[]>();
  for (const [{ values }, beginning] of seen) {
    const { pc, view, line, pass, index } = beginning;
    const procedure = description.functions.find((each) => description.covers(each, pc)) as Entry;
    const at = { description, state: stateAt(index), procedure, pc, view };
    score.unreached += Number(!beginning.isHead && truth.deadLines.has(line));
    // Passes can be paired off only if both builds have the same number of them.
    const isPaired = run.passes.get(line) === plainRun.passes.get(line);
    const expected = isPaired ? truth.values.get(line)?.[pass ?? -1] : undefined;
    for (const [i, part] of (truth.parts.get(line) ?? []).entries()) {
      const [digits, right] = [values[i], expected?.[i]];
      const isRight = (bits: unknown): boolean =>
        right !== undefined &&
        typeof bits === 'bigint' &&
        portable(description, part, bits) === right;
      const given = cached(copies, `${pc} ${line} ${i}`, () =>
        copiesOf(description, part.variable, pc),
      ).map((copy) => readVariable(copy, at, part.offset, part.size));
      if (!digits) {
        score.withheld += Number(given.some(isRight));
        continue;
      }
      const bits = BigInt.asUintN(8 * part.size, BigInt(digits));
      if (right !== undefined) {
        score.compared++;
        score.wrong += Number(!isRight(bits));
        score.comparedInCommon += Number(common.has(beginning));
        score.wrongInCommon += Number(common.has(beginning) && !isRight(bits));
      }
      if (isRight(bits) || (given.includes(bits) && !given.some(isRight))) continue;
      // An address in the stack, or what is left lying there, differs from run to run.
      if (right === undefined && truth.values.get(line)?.some((each) => !each[i])) continue;
      score.ownMaking++;
      faults.push(
        `${part.expression} is shown as ${bits} on line ${line}, ` +
          `view ${view} of ${pc.toString(16)}; ` +
          `readelf gives ${given.join(' or ') || 'nothing'}, and -O0 ${right ?? 'cannot say'}`,
      );
    }
  }
  return faults;
}

// The statements that a run begins, by its trace and the line table.

import { cached } from '../../src/base/lazy.ts';
import type { Description, Entry } from './readelf.ts';
import type { Trace } from './trace.ts';

export interface Beginning {
  /** Of the instruction in the trace. */
  index: number;
  pc: number;
  view: number;
  line: number;
  function: string;
  /** It is the row for a function's entry, and no statement in it. */
  isHead: boolean;
  /** It was jumped to, and its row may as well belong to the code just before the label. */
  mayBeSkipped: boolean;
  /** Counts the function's calls. */
  activation: number;
  /** How often its line has been passed before, if it is the first statement of a pass. */
  pass: number | undefined;
}

/** Which function a line is in, by the unoptimised build, which has them all. */
export function functionsByLine(plain: Description): (line: number) => Entry | undefined {
  const sorted = plain.functions.toSorted((a, b) => a.number('decl_line') - b.number('decl_line'));
  return (line) => sorted.findLast((each) => each.number('decl_line') <= line);
}

export interface Run {
  beginnings: Beginning[];
  /** How often each line is passed. */
  passes: Map<number, number>;
  /** The functions that each function calls, directly or not. */
  callees: Map<string, Set<string>>;
}

export function runOf(
  description: Description,
  trace: Trace,
  functionOf: (line: number) => Entry | undefined,
): Run {
  const run: Run = { beginnings: [], passes: new Map(), callees: new Map() };
  const hasViews = [...description.entries.values()].some((each) => each.text('GNU_locviews'));
  const copies = new Map<string, Entry | undefined>();
  /** The functions that are active, the outermost first. */
  const stack: { name: string; copy: unknown; line: number; activation: number }[] = [];
  let activations = 0;
  for (const [index, pc] of trace.counters.entries()) {
    // A string instruction is traced once for each time that it repeats.
    const rows = pc === trace.counters[index - 1] ? [] : (description.rows.get(pc) ?? []);
    const [above, last] = [description.instructionBefore.get(pc), trace.counters[index - 1] ?? 0];
    const isJoin =
      !!above && !/^(j|ret)/.test(above) && /^j/.test(description.mnemonics.get(last) ?? '');
    for (const { line, view } of rows.filter((row) => row.isStatement)) {
      const owner = functionOf(line);
      const name = owner?.name ?? '';
      // The brace of a generated function is on the line after its name.
      const isHead = line <= (owner?.number('decl_line') ?? 0) + 1;
      const copy = cached(copies, `${pc} ${name}`, () =>
        description.functions.find(
          (each) => !hasViews && each.name === name && description.covers(each, pc),
        ),
      );
      const depth = stack.findIndex((each) => each.name === name);
      if (depth >= 0) stack.length = depth + (isHead || stack[depth]?.copy !== copy ? 0 : 1);
      if (stack.at(-1)?.name !== name) {
        for (const outer of stack) cached(run.callees, outer.name, () => new Set()).add(name);
        stack.push({ name, copy, line: 0, activation: activations++ });
      }
      const active = stack.at(-1) as (typeof stack)[number];
      const pass = active.line === line ? undefined : (run.passes.get(line) ?? 0);
      if (pass !== undefined) run.passes.set(line, pass + 1);
      active.line = line;
      const { activation } = active;
      const mayBeSkipped = isJoin && line !== rows.at(-1)?.line;
      run.beginnings.push({
        index,
        pc,
        view,
        line,
        function: name,
        isHead,
        mayBeSkipped,
        activation,
        pass,
      });
    }
  }
  return run;
}

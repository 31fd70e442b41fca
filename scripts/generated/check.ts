// One generated program at one level of optimisation: what ldb and GDB show, against the truth.

import { seeded } from '../random.ts';
import { type Stop, type Walk, walkWithGdb, walkWithLdb } from './debuggers.ts';
import { build, generate } from './programs.ts';
import { Description } from './readelf.ts';
import { Score, scoreValues } from './score.ts';
import { type Beginning, functionsByLine, type Run, runOf } from './statements.ts';
import { record } from './trace.ts';
import { type Truth, truthOf } from './variables.ts';
import { checkVisits, type Subject } from './visits.ts';

const FEWEST_STATEMENTS = 100;
const STOP_LIMIT = 400;

/** A program as its unoptimised build shows it. */
export interface Reference {
  seed: number;
  compiler: string;
  source: string;
  folder: string;
  plain: Description;
  run: Run;
  truth: Truth;
}

/** Undefined if the seed's program does too little, or too much. */
export function referenceFor(
  seed: number,
  compiler: string,
  folder: string,
): Reference | undefined {
  const source = generate(seed, compiler, folder);
  const plain = new Description(build(source, compiler, '-O0').twin);
  const trace = record(plain, folder, true);
  const run = trace && runOf(plain, trace, functionsByLine(plain));
  const own = run?.beginnings.filter((each) => each.function.startsWith('func_')) ?? [];
  if (!trace || !run || own.length < FEWEST_STATEMENTS) return undefined;
  return { seed, compiler, source, folder, plain, run, truth: truthOf(plain, trace, run) };
}

export interface Outcome {
  ldb: Score;
  gdb: Score;
  /** Each thing that ldb got wrong by itself, in words. */
  faults: string[];
}

/** A function's head is no statement, nor is a declaration that has no code even unoptimised. */
function optionalStatements({ plain }: Reference): Subject['isOptional'] {
  const locals = [...plain.entries.values()].filter(
    ({ tag, owner }) => tag === 'variable' && owner,
  );
  const bare = new Set(locals.map((each) => each.number('decl_line')));
  for (const { line } of [...plain.rows.values()].flat()) bare.delete(line);
  return ({ isHead, mayBeSkipped, line }) => isHead || mayBeSkipped || bare.has(line);
}

export async function check(reference: Reference, level: string, withGdb = true): Promise<Outcome> {
  const { source, compiler, folder, plain, truth } = reference;
  const { program, twin } = build(source, compiler, level);
  const description = new Description(twin);
  const trace = record(description, folder, false);
  if (!trace) throw new Error(`${twin} runs for longer than it does unoptimised`);
  const subject: Subject = {
    description,
    trace,
    run: runOf(description, trace, functionsByLine(plain)),
    callees: reference.run.callees,
    isOptional: optionalStatements(reference),
  };
  const expressions = Object.fromEntries(
    [...truth.parts].map(([line, parts]) => [line, parts.map((part) => part.expression)]),
  );
  const walk: Walk = { program, expressions, limit: STOP_LIMIT };
  const choices = seeded(reference.seed);
  const mixed = () => (choices.chance(30) ? 'n' : 's');
  const walks = [
    await walkWithLdb(walk, () => 's'),
    withGdb ? walkWithGdb(walk) : [],
    await walkWithLdb({ ...walk, expressions: {} }, mixed),
  ];
  const visits = walks.map((stops) => checkVisits(subject, stops, stops.length < STOP_LIMIT));
  const byGdb = new Set(visits[1]?.reached);
  const common = new Set(visits[0]?.reached.filter((each) => byGdb.has(each)));

  const outcome: Outcome = { ldb: new Score(), gdb: new Score(), faults: [] };
  for (const [i, { reached, missed, strays }] of visits.entries()) {
    const [stops = [], isGdb, isMixed] = [walks[i], i === 1, i === 2];
    const score = isGdb ? outcome.gdb : outcome.ldb;
    const seen = stops.flatMap((stop, k): [Stop, Beginning][] =>
      reached[k] && !isMixed ? [[stop, reached[k]]] : [],
    );
    const faults = scoreValues(truth, reference.run, subject, seen, common, score);
    if (!isMixed) score.stops += stops.length;
    score.missed += missed.length;
    score.strays += strays.length;
    if (!isGdb) outcome.faults.push(...missed, ...strays, ...faults);
  }
  return outcome;
}

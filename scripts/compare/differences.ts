// Comparing what ldb and GDB saw at the same stops, and putting each difference to a third party.

import { execFileSync } from 'node:child_process';
import { cached } from '../../src/base/lazy.ts';
import { packageFile } from '../../src/base/paths.ts';
import { splitSignature } from '../../src/symbols/table/demangle.ts';
import { canonical, templateName } from '../../src/symbols/table/qualified-names.ts';
import { type Job, PRINTED, type Seen, type SeenFrame, underGdb, underLdb } from './stops.ts';

export interface Comparison {
  /** How many of each thing were compared, and how many differences had each explanation. */
  counts: Map<string, number>;
  /** The differences that nothing explains. */
  unexplained: string[];
}

interface Pair {
  ours: SeenFrame;
  theirs: SeenFrame;
  /** Each debugger's second look at the same frame. */
  oursAgain: SeenFrame | undefined;
  theirsAgain: SeenFrame | undefined;
}

/** Without a function's parameters, or template arguments, which the two spell differently. */
const plainName = (name: string): string =>
  canonical(templateName(splitSignature(name.replace(/\.\w+(\.\d+)?$/, '')).name));

/** GDB gives the name that the linker has, where that is another than the source's. It leaves out
 * the scopes of some functions that have no such name. */
function sameFunction(ours: SeenFrame, theirs: SeenFrame | undefined): boolean {
  const other = theirs?.function;
  if (!other) return !!theirs && !ours.function;
  if ([ours.function, ours.linkerName].includes(other.replace(/\..*/, ''))) return true;
  return `::${plainName(ours.function ?? '')}`.endsWith(`::${plainName(other)}`);
}

/** The line that addr2line gives for an address, or for the calls inlined at it. */
function linesBy(
  addr2line: string,
  [address = '', file = '']: SeenFrame['place'] | [] = [],
): number[] {
  const answer = execFileSync(addr2line, ['-i', '-e', file, address], { encoding: 'utf8' });
  return [...answer.matchAll(/:(\d+)/g)].map((match) => Number(match[1]));
}

const isAmong = (text: string, registers: bigint[] = []): boolean =>
  text
    .split(' ')
    .every(
      (part) =>
        part === '?' ||
        registers.some((each) =>
          [64, 32, 8].some((bits) =>
            [BigInt.asUintN(bits, each), BigInt.asIntN(bits, each)].some(
              (value) => String(value) === part,
            ),
          ),
        ),
    );

function explainValue(
  { ours, theirs, oursAgain, theirsAgain }: Pair,
  name: string,
): string | undefined {
  const [own, other = ''] = [ours.variables[name], theirs.variables[name]];
  if (
    own === other ||
    /^__(func|PRETTY_FUNCTION)__$/.test(name) ||
    (own === undefined && !/\w/.test(other))
  )
    return name.endsWith(PRINTED) ? 'strings and containers equal, by printers' : 'values equal';
  if (oursAgain?.variables[name] !== own || theirsAgain?.variables[name] !== other)
    return 'values that change from run to run';
  if (ours.constants?.includes(name) && !/\w/.test(other))
    return 'values only in ldb, which the debug information states as constants';
  if (own && !/\w/.test(own)) return 'values only in GDB; ldb says that it cannot know them';
  if (!own || !isAmong(own, oursAgain?.atEntry)) return undefined;
  return /\w/.test(other)
    ? "values wrong in GDB; ldb's is what the function was passed"
    : 'values only in ldb, and what the function was passed';
}

class Tally implements Comparison {
  readonly counts = new Map<string, number>();
  readonly unexplained: string[] = [];
  /** Functions in which some value differs. */
  readonly disputed = new Set<string>();

  constructor(private readonly addr2line: string) {}

  note(explanation: string | undefined, difference = ''): void {
    if (explanation) this.counts.set(explanation, cached(this.counts, explanation, () => 0) + 1);
    else this.unexplained.push(difference);
  }

  frame(pair: Pair, where: string): void {
    const { ours, theirs } = pair;
    const isBacked = (): boolean => linesBy(this.addr2line, ours.place).includes(ours.line);
    const explanation =
      ours.line === theirs.line
        ? 'frames equal'
        : isBacked()
          ? "lines that differ; ldb's is addr2line's"
          : undefined;
    this.note(explanation, `${where}: line ${ours.line}, GDB ${theirs.line}`);
    for (const name of ours.isDeep ? [] : Object.keys(theirs.variables)) {
      if (ours.variables[name] !== theirs.variables[name]) this.disputed.add(ours.start ?? '');
      this.note(
        explainValue(pair, name),
        `${where}: ${name} is ${ours.variables[name]}, GDB ${theirs.variables[name]}`,
      );
    }
  }

  stop([ours, oursAgain, theirs, theirsAgain]: (Seen | undefined)[]): void {
    if (!ours || !theirs) return;
    this.note(
      ours.pc === theirs.pc ? 'stops' : undefined,
      `a stop at ${ours.pc}, GDB ${theirs.pc}`,
    );
    // An inlined function that is about to begin is shown by the next step, and until then not.
    const leading = ({ frames }: Seen): number => frames.findIndex(({ isInlined }) => !isInlined);
    let k = Math.max(
      0,
      Math.min(leading(theirs) - leading(ours), ours.frames[0]?.hidden?.length ?? 0),
    );
    if (k > 0) this.note('stops at the entry of inlined code, which ldb shows as not yet begun');
    for (const [i, frame] of ours.frames.entries()) {
      if (frame.function === '__libc_start_call_main') break; // where GDB's list is cut
      const [other, where] = [theirs.frames[k], `${ours.pc} frame ${i} ${frame.function}`];
      // A function may be inlined in itself, so the names are not enough.
      const isUnbegun = k === 0 && frame.isInlined && !other?.isInlined;
      if (other && !isUnbegun && sameFunction(frame, other)) {
        this.frame(
          {
            ours: frame,
            theirs: other,
            oursAgain: oursAgain?.frames[i],
            theirsAgain: theirsAgain?.frames[k++],
          },
          where,
        );
      } else if (k === 0 && frame.isInlined)
        this.note('stops within inlined code, which GDB shows as not yet begun');
      else if (frame.isTail) this.note('frames of tail calls, only in ldb');
      else {
        this.note(undefined, `${where}: GDB ${other?.function}`);
        return;
      }
    }
    if (k < theirs.frames.length) this.note(undefined, `${ours.pc}: GDB has more frames`);
  }
}

function tally({ addr2line = 'addr2line' }: Job, runs: Seen[][]): Tally {
  const result = new Tally(addr2line);
  for (const i of runs[0]?.keys() ?? []) result.stop(runs.map((run) => run[i]));
  return result;
}

/** ldb's second run notes the registers at each entry to the functions in dispute. */
export async function compare(job: Job): Promise<Comparison> {
  const { addresses, seen } = await underLdb(job);
  const theirs = await Promise.all([underGdb(job, addresses), underGdb(job, addresses)]);
  const again = await underLdb(job, [...tally(job, [seen, seen, ...theirs]).disputed]);
  return tally(job, [seen, again.seen, ...theirs]);
}

/** Debian's debug build of Python, and its optimised one, whose symbols are in the same package. */
export const pythonJob = (name: string, stops: number): Job => ({
  program: `/usr/bin/${name}`,
  arguments: ['-S', packageFile('scripts/compare/work.py')],
  stops,
});

export const GOLD_PACKAGE = 'binutils-x86-64-linux-gnu-dbg';

/** gold is optimised C++, and links a small program here, to its standard output. */
export const goldJob = (stops: number): Job => ({
  program: '/usr/bin/x86_64-linux-gnu-ld.gold',
  arguments: [
    ...['--gc-sections', '--icf=all', '--build-id', '--eh-frame-hdr', '-o', '-'],
    ...['-e', 'atexit', '--defsym=__dso_handle=0', '-L/usr/lib/x86_64-linux-gnu', '-lc'],
  ],
  isSparse: true,
  // That of binutils cannot follow gold's references into its shared debug file.
  addr2line: 'llvm-addr2line',
  stops,
});

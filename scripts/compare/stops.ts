// Stopping a program at the same places under ldb and under GDB, and noting what each sees.

import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { hex, hexDigits } from '../../src/base/bytes.ts';
import { attempt } from '../../src/base/errors.ts';
import { packageFile } from '../../src/base/paths.ts';
import { settle } from '../../src/base/pending.ts';
import { buildParts } from '../../src/engine/parts.ts';
import { Session } from '../../src/engine/session.ts';
import type { Frame } from '../../src/engine/stack/frame.ts';
import type { Continuation } from '../../src/engine/state/events.ts';
import type { Debuggee } from '../../src/engine/target/debuggee.ts';
import type { Process } from '../../src/engine/target/process.ts';
import { type Evaluator, variableIn } from '../../src/engine/values/evaluator.ts';
import type { Result } from '../../src/engine/values/history.ts';
import { viewFrom } from '../../src/engine/values/scope.ts';
import { OPTIMIZED_OUT } from '../../src/memory/location.ts';
import type { Entry } from '../../src/symbols/table/symbol.ts';

export interface Job {
  program: string;
  arguments: string[];
  stops: number;
  /** A run reaches little of it, so more places are tried, and GDB is given only those reached. */
  isSparse?: boolean;
  /** The program that settles a difference in lines. */
  addr2line?: string;
}

export interface SeenFrame {
  function: string | null;
  linkerName?: string | undefined;
  isTail: boolean;
  /** Too far out for its variables to have been noted. */
  isDeep?: boolean;
  line: number;
  isInlined?: boolean;
  constants?: string[];
  /** The inlined functions within it that are not shown, the innermost first. */
  hidden?: string[];
  /** Where its machine function starts, and the general registers as they were there. */
  start?: string;
  atEntry?: bigint[] | undefined;
  /** The address that its line was looked up by, and the file that has it. */
  place?: [string, string];
  /** Each variable's integers and pointers, in order, with ? for one that cannot be had. */
  variables: Record<string, string>;
}

export interface Seen {
  pc: string;
  frames: SeenFrame[];
}

/** Variables are compared in so many frames of each stack, and so many scalars of each. */
const [DEPTH, LEAVES] = [8, 12];
const ENVIRONMENT = { PYTHONHASHSEED: '0', PYTHONDONTWRITEBYTECODE: '1' };

/** GDB knows no location views, and shows what ldb does once it is past them all. */
const PAST_EVERY_VIEW = { hidden: 0, view: Number.POSITIVE_INFINITY };

function* leaves({ memory, location, type }: Result): Generator<string> {
  if (type.is('struct', 'union')) {
    for (const field of type.fields()) {
      const at = attempt(() => field.within(location, memory)) ?? OPTIMIZED_OUT;
      yield* leaves({ memory, type: field.type, location: at });
    }
  } else if (type.is('integer', 'pointer', 'enum', 'bool', 'real')) {
    const bits = attempt(() => location.fetchUnsigned(memory, type.size));
    if (bits === undefined) yield '?';
    else
      yield type.is('real')
        ? 'real'
        : String(type.isSigned ? BigInt.asIntN((type.size ?? 0) * 8, bits) : bits);
  }
}

function look(frame: Frame, entries: Map<string, bigint[]>): SeenFrame {
  const { site } = frame.machine;
  const start = hex(site.functionStart ?? 0);
  const variables: Record<string, string> = {};
  const symbols =
    frame.index < DEPTH ? (frame.layer?.scopes.flatMap((scope) => scope.symbols()) ?? []) : [];
  for (const symbol of symbols.filter(
    ({ kind, isDeclaration }) => kind === 'variable' && !isDeclaration,
  )) {
    variables[symbol.name] ??= [...leaves(variableIn(frame.memory, symbol))]
      .slice(0, LEAVES)
      .join(' ');
  }
  const isConstant = ({ where }: Entry): boolean =>
    !!where
      ?.operationsAt(frame.memory.activation)
      ?.every(({ name }) => ['const', 'stack_value', 'implicit_value'].includes(name));
  return {
    function: frame.name ?? null,
    isTail: frame.machine.isTail,
    isDeep: frame.index >= DEPTH,
    linkerName: frame.layer?.body.linkerName,
    line: frame.place?.line ?? 0,
    hidden: site
      .layers(frame.view)
      .slice(0, frame.layer ? site.layers(frame.view).indexOf(frame.layer) : 0)
      .map(({ body }) => body.name),
    isInlined: frame.isInlined,
    constants: symbols.filter(isConstant).map(({ name }) => name),
    start,
    atEntry: entries.get(`${start} ${attempt(() => frame.machine.cfa())}`),
    place: [hex(site.linked), site.module?.elf.path ?? ''],
    variables,
  };
}

/** After a variable's name, for what a printer makes of it. */
export const PRINTED = ' as printed';
const STRING = /^std::(__cxx11::)?basic_string</;
const CONTAINER = /^std::(__cxx11::)?(vector|list|deque|(unordered_)?(map|set))</;
/** No more elements or characters than this are compared. */
const PRINTED_LIMIT = 100;

/** Adds the text of each string, and the number of elements of each container. */
async function notePrinted(values: Evaluator, frame: Frame, seen: SeenFrame): Promise<void> {
  const symbols = frame.layer?.scopes.flatMap((scope) => scope.symbols()) ?? [];
  for (const name of Object.keys(seen.variables)) {
    const { type } = symbols.find((each) => each.name === name) ?? {};
    const typeName = (type?.reference || name === 'this' ? type?.target : type)?.bare.name ?? '';
    const object = name === 'this' ? '(*this)' : name;
    const integer = (text: string) => values.integer(text, viewFrom(frame));
    const describe = async (): Promise<string> => {
      const length = Math.min(Number(await integer(`${object}.size()`)), PRINTED_LIMIT);
      if (!STRING.test(typeName)) return String(length);
      const start = await integer(`${object}.c_str()`);
      return hexDigits(await settle(() => frame.memory.fetch('d', start, length))) || 'empty';
    };
    if (STRING.test(typeName) || CONTAINER.test(typeName))
      seen.variables[name + PRINTED] = await describe().catch(() => '?');
  }
}

/** A stopping point in each of some functions of the program and of its C library. */
function chooseAddresses({ linker }: Debuggee, count: number): bigint[] {
  const modules = linker.modules.filter(({ name }, i) => i === 0 || name.startsWith('libc.'));
  const starts = modules.flatMap((module) =>
    module
      .allSymbols()
      .flatMap(({ kind, address }) => (kind === 'function' ? [module.loaded(address)] : [])),
  );
  const distinct = [...new Set(starts)];
  const stride = Math.max(1, Math.floor(distinct.length / count));
  return distinct.flatMap((start, i) => {
    const site = linker.siteAt(start);
    const points = i % stride ? [] : (site.procedure()?.points() ?? []);
    const point = points[(i / stride) % Math.min(points.length, 9)];
    return point && site.module ? [site.module.loaded(point.address)] : [];
  });
}

/** A bare trap, since thousands of breakpoints would take minutes to set one by one. */
function stopOnceAt({ traps }: Process, address: bigint): void {
  const action = (k: Continuation): void => {
    release();
    k.throw({ reason: 'breakpoint', text: hex(address) });
  };
  const release = traps.add(address, { action, purpose: 'user' });
}

/** Notes the registers at each entry of some functions, by function and frame. */
async function recordEntries(process: Process, starts: string[]): Promise<Map<string, bigint[]>> {
  const entries = new Map<string, bigint[]>();
  const general = process.machine.registers.filter(({ role }) => role === 'general');
  const action = ({ thread }: Pick<Continuation, 'thread'>): Promise<void> =>
    settle(() => {
      const { top } = process.stack(thread);
      entries.set(
        `${hex(top.pc)} ${top.cfa()}`,
        general.map(({ number }) => top.register(number)),
      );
    });
  for (const start of starts) process.traps.add(BigInt(start), { action, purpose: 'debugger' });
  await action({ thread: 1 }); // main has been entered already
  return entries;
}

export async function underLdb(
  job: Job,
  watchedStarts: string[] = [],
): Promise<{ addresses: string[]; seen: Seen[] }> {
  const parts = buildParts({ input: 'none', wantsText: false });
  const { debuggee } = parts;
  const session = new Session(parts.options, parts);
  debuggee.arguments = job.arguments;
  debuggee.redirections = { output: { path: '/dev/null', append: false }, errors: 'output' };
  parts.settings.environment.clear();
  for (const [name, value] of Object.entries(ENVIRONMENT))
    parts.settings.environment.set(name, value);
  try {
    for (const line of [`target ${job.program}`, 'start'])
      if (!(await session.execute(line))) throw new Error(`${line} failed`);
    const addresses = [
      ...new Set(chooseAddresses(debuggee, job.stops * (job.isSparse ? 16 : 8)).map(hex)),
    ];
    for (const address of addresses) stopOnceAt(debuggee.live(), BigInt(address));
    const entries = await recordEntries(debuggee.live(), watchedStarts);
    const seen: Seen[] = [];
    while (seen.length < job.stops && (await session.execute('c')) && debuggee.process) {
      const all = await settle(() => debuggee.stack().present(PAST_EVERY_VIEW).first());
      const frames: SeenFrame[] = [];
      for (const frame of all) {
        const noted = await settle(() => look(frame, entries));
        await notePrinted(parts.values, frame, noted);
        frames.push(noted);
      }
      seen.push({ pc: hex((await debuggee.focusFrame()).machine.pc), frames });
    }
    return { addresses: job.isSparse ? seen.map(({ pc }) => pc) : addresses, seen };
  } finally {
    await session.close();
  }
}

export async function underGdb(job: Job, addresses: string[]): Promise<Seen[]> {
  const folder = mkdtempSync(join(tmpdir(), 'ldb-compare-'));
  const [path, output] = [join(folder, 'job'), join(folder, 'seen')];
  writeFileSync(
    path,
    JSON.stringify({
      stops: job.stops,
      addresses,
      output,
      depth: DEPTH,
      leaves: LEAVES,
      printed: {
        suffix: PRINTED,
        limit: PRINTED_LIMIT,
        string: STRING.source,
        container: CONTAINER.source,
      },
      environment: ENVIRONMENT,
    }),
  );
  try {
    const script = packageFile('scripts/compare/gdb_stops.py');
    const args = [
      '-nx',
      '-batch',
      '-iex',
      'set auto-load off',
      '-x',
      script,
      '--args',
      job.program,
      ...job.arguments,
    ];
    await promisify(execFile)('gdb', args, {
      env: { ...process.env, LDB_COMPARE_JOB: path },
      maxBuffer: 1 << 28,
    });
    return readFileSync(output, 'utf8')
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

// Single-steps a program from main, keeps its true stack from the calls and returns that it sees,
// and compares ldb's trace with that at every instruction.

import { execFileSync } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import type { Machine } from '../../src/arch/machine.ts';
import { packageFile } from '../../src/base/paths.ts';
import { buildParts } from '../../src/engine/parts.ts';
import { Session } from '../../src/engine/session.ts';
import type { MachineFrame } from '../../src/engine/stack/machine-frame.ts';
import { Mover } from '../../src/engine/stepping/mover.ts';
import { type Instruction, instructionsOf, transferIn } from './objdump.ts';

/** What is left of a program's own description of its frames. */
export type Tables = 'tables' | 'no tables' | 'no symbols';

export interface Case {
  machine: Machine;
  flags: string[];
  tables: Tables;
  /** Whether it tours a library, or else the fixture's own frames. */
  tours: boolean;
  limit: number;
}

export interface Stop {
  pc: bigint;
  /** The true return addresses, from the innermost. */
  truth: bigint[];
  /** How ldb's trace differed, and whether a wrong frame was shown without the mark of a guess. */
  miss: string | undefined;
  isLie: boolean;
  /** In the function that makes a longjmp's leap, whose tables describe where it is going. */
  isLeaping?: boolean;
}

export interface Run {
  stops: Stop[];
  program: string;
  main: bigint;
}

const UNWIND_SECTIONS = ['.eh_frame', '.eh_frame_hdr', '.debug_frame', '.ARM.exidx'];

function build(
  { machine, flags, tables }: Case,
  folder: string,
): { whole: string; program: string } {
  const whole = join(mkdtempSync(join(folder, 'frames')), 'whole');
  const tool = (name: string, ...args: string[]): unknown =>
    execFileSync(`${machine.names.triple}-${name}`, args, { stdio: 'pipe' });
  const debugging = tables === 'tables' ? ['-g', '-fasynchronous-unwind-tables'] : [];
  tool(
    'gcc',
    '-w',
    '-static',
    ...debugging,
    '-o',
    whole,
    packageFile('test/fixtures/frames.c'),
    ...flags,
  );
  if (tables === 'tables') return { whole, program: whole };
  const removed = UNWIND_SECTIONS.flatMap((name) => ['-R', name]);
  tool(
    'objcopy',
    ...removed,
    ...(tables === 'no symbols' ? ['-S', '-K', 'main'] : ['-g']),
    whole,
    `${whole}-bare`,
  );
  return { whole, program: `${whole}-bare` };
}

function callers(top: MachineFrame, count: number): MachineFrame[] {
  const caller = count > 0 && top.stack.returnsTo(top);
  return caller ? [caller, ...callers(caller, count - 1)] : [];
}

function judge(top: MachineFrame, truth: bigint[]): Stop {
  const found = callers(top, truth.length);
  const wrong = found.find((frame, i) => frame.pc !== truth[i]);
  const short = found.length < truth.length ? `ends at ${found.length}` : undefined;
  const miss = wrong ? `frame ${found.indexOf(wrong) + 1} by ${wrong.callee?.link?.method}` : short;
  return { pc: top.pc, truth, miss, isLie: !!wrong && !wrong.isGuess };
}

async function stepThrough(
  mover: Mover,
  instructions: Map<bigint, Instruction>,
  limit: number,
): Promise<Stop[]> {
  const { machine } = mover.process;
  const stops: Stop[] = [];
  let active: { back: bigint; since: number }[] = [];
  /** Where main's own calls return to, which a longjmp may do again. */
  const inMain = new Set<bigint>();
  while (stops.length < limit) {
    const stop = await mover.inspect((top) =>
      judge(
        top,
        active.map(({ back }) => back),
      ),
    );
    const instruction = instructions.get(stop.pc);
    const transfer = instruction && transferIn(machine, instruction);
    stop.miss &&= `${stop.pc.toString(16)} ${instruction?.text}: ${stop.miss}`;
    stops.push(stop);
    if (
      active.length === 0 &&
      /^(ret|rts|jr ra|bx lr|(pop|ldm).*pc})/.test(instruction?.text ?? '')
    )
      break;
    await mover.step();
    const pc = await mover.inspect((top) => top.pc);
    const back = stop.pc + BigInt(machine.hasDelaySlots ? 8 : (instruction?.size ?? 0));
    if (transfer?.kind === 'call' && pc !== back) {
      if (active.length === 0) inMain.add(back);
      active = [{ back, since: stops.length }, ...active];
    } else if (active[0]?.back === pc && transfer?.kind === 'jump' && !transfer.target)
      active.shift();
    else if (active[0] && inMain.has(pc)) {
      for (const each of stops.slice(active[0].since)) each.isLeaping = true;
      active = [];
    }
  }
  return stops;
}

export async function check(job: Case, folder: string): Promise<Run> {
  const { whole, program } = build(job, folder);
  const instructions = new Map(
    instructionsOf(job.machine, whole).map((each) => [each.address, each]),
  );
  const parts = buildParts({ input: 'none' });
  const { debuggee, control } = parts;
  const session = new Session(parts.options, parts);
  try {
    await session.open({ program });
    const main = debuggee.linker.main.addressOf('main') ?? 0n;
    for (const line of [`tbreak *${main}`, `run ${job.tours ? 'tour' : ''}`])
      await session.execute(line);
    const mover = new Mover(debuggee.live(), await control.standstill());
    return {
      stops: await stepThrough(mover, instructions, job.limit),
      program,
      main,
    };
  } finally {
    await session.close();
  }
}

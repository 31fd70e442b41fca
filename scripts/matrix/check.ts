// Debugging one build of the matrix's program, and comparing what ldb shows with what it prints.

import { execFileSync, spawnSync } from 'node:child_process';
import { basename, dirname, join } from 'node:path';
import type { EngineRecord, FrameRecord } from '../../src/engine/records/records.ts';
import type { Build } from './builds.ts';
import { type Facts, type Place, readFacts, type Stop, type Value } from './facts.ts';

const LDB_LIMIT_MS = 240_000;

export interface Score {
  stops: number;
  frames: number;
  values: number;
  /** Values of optimised builds that ldb rightly or wrongly says are not there. */
  absent: number;
  /** Functions, lines and variables that the linker left out, and that got no trap or value. */
  leftOut: number;
  faults: string[];
}

/** A command, and the judge of the one record that it gives. */
type Step = [command: string, judge: (answer: EngineRecord) => void];

const lineOf = ({ file, line }: Place): string => `${file}:${line}`;

const shown = (record: EngineRecord): string =>
  record.type === 'value'
    ? record.text
    : record.type === 'stop'
      ? `a ${record.reason} stop in ${frameText(record.frame)}`
      : JSON.stringify(record);

const frameText = ({ function: name, file, line }: FrameRecord): string =>
  `${name} ${basename(file ?? '')}:${line}`;

/** By nm, without the endings that compilers add. */
function symbolAddresses(program: string): Map<string, string> {
  const listing = execFileSync('nm', [join(dirname(program), 'linked')], { encoding: 'utf8' });
  const found = [...listing.matchAll(/^(\w+) \w (\w+)/gm)];
  return new Map(found.map(([, address = '', name = '']) => [name, address]));
}

class Checker {
  readonly score: Score = { stops: 0, frames: 0, values: 0, absent: 0, leftOut: 0, faults: [] };
  /** After a wrong stop, nothing that follows means anything. */
  isLost = false;

  constructor(
    private readonly build: Build,
    private readonly facts: Facts,
    private readonly symbols: Map<string, string>,
  ) {}

  fault(text: string): void {
    this.score.faults.push(text);
  }

  /** Locations that must take a breakpoint. */
  get wanted(): string[] {
    const all = this.facts.stops.map((stop) =>
      stop.kind === 'enter' ? stop.name : lineOf(stop.stack[0] as Place),
    );
    return [...new Set(all)];
  }

  /** Locations that are never reached, and whether each must be refused. */
  get unreached(): [string, boolean][] {
    const { unused, replaced } = this.facts;
    // What LTO drops never had any lines, so a breakpoint moves on from them as from a comment.
    const hasLines = ({ line }: Place): boolean => line > 0 && this.build.lto === 'no LTO';
    return [
      ...unused.map(({ name }): [string, boolean] => [name, !this.symbols.has(name)]),
      ...unused
        .filter(hasLines)
        .map((place): [string, boolean] => [lineOf(place), !this.symbols.has(place.name)]),
      ...replaced.filter(hasLines).map((place): [string, boolean] => [lineOf(place), true]),
    ];
  }

  judgeBreakpoints(answer: EngineRecord): void {
    const list = answer.type === 'breakpoints' ? answer.breakpoints : [];
    const planted = new Set(list.map(({ location }) => location));
    for (const location of this.wanted) {
      if (!planted.has(location)) this.fault(`no breakpoint at ${location}`);
    }
    for (const [location, isLeftOut] of this.unreached) {
      if (isLeftOut && planted.has(location))
        this.fault(`a trap in ${location}, which is left out`);
      else if (isLeftOut) this.score.leftOut++;
      else if (!planted.has(location)) this.fault(`no breakpoint at ${location}`);
    }
  }

  /** Twins that share an address look alike, but a name must come with its own line. */
  private isFrame(frame: FrameRecord | undefined, place: Place): boolean {
    const { symbols } = this;
    const isFolded = ({ name }: Place): boolean =>
      !symbols.has(name) ||
      !symbols.has(place.name) ||
      symbols.get(name) === symbols.get(place.name);
    const { twins } = this.facts;
    const isTwin = twins.some(({ name }) => name === place.name);
    const places = isTwin && this.build.pruning === 'gc and ICF' ? twins.filter(isFolded) : [place];
    return !!frame && places.some((each) => frameText(frame) === `${each.name} ${lineOf(each)}`);
  }

  private stopStep(stop: Stop, command: string): Step {
    const expected = stop.kind === 'enter' ? stop.name : lineOf(stop.stack[0] as Place);
    const isRight = (frame: FrameRecord): boolean =>
      stop.kind === 'enter'
        ? frame.function === stop.name
        : this.isFrame(frame, stop.stack[0] as Place);
    return [
      command,
      (answer) => {
        this.isLost =
          answer.type !== 'stop' || answer.reason !== 'breakpoint' || !isRight(answer.frame);
        if (this.isLost) this.fault(`expected a stop at ${expected}, got ${shown(answer)}`);
        else this.score.stops++;
      },
    ];
  }

  private stackStep(stack: Place[]): Step {
    return [
      't',
      (answer) => {
        const frames = answer.type === 'stack' ? answer.frames : [];
        const isRight = stack.every((place, i) => this.isFrame(frames[i], place));
        if (isRight && frames.length === stack.length) this.score.frames += stack.length;
        else {
          const truth = stack.map((place) => `${place.name} ${lineOf(place)}`);
          this.fault(`the stack is ${truth.join(', ')}, not ${frames.map(frameText).join(', ')}`);
        }
      },
    ];
  }

  private valueStep({ kind, expression, text }: Value, at: string): Step {
    // LTO may give a function a calling convention of its own, and marks it DW_CC_nocall.
    const mayBeRefused = kind === 'call' && this.build.lto !== 'no LTO';
    const mayBeAbsent = kind === 'local' && this.build.level !== '-O0';
    return [
      `p ${expression}`,
      (answer) => {
        if (answer.type === 'value' && answer.text === text) this.score.values++;
        else if (mayBeAbsent && /optimized out/.test(shown(answer))) this.score.absent++;
        else if (mayBeRefused && /compiler has changed/.test(shown(answer))) this.score.absent++;
        else this.fault(`at ${at}, ${expression} is ${text}, not ${shown(answer)}`);
      },
    ];
  }

  private unusedStep([name, text]: [string, string]): Step {
    return [
      `p ${name}`,
      (answer) => {
        const isAbsent = /optimized out|nothing is named/.test(shown(answer));
        if (answer.type === 'value' && answer.text === text) this.score.values++;
        else if (isAbsent && !this.symbols.has(name)) this.score.leftOut++;
        else this.fault(`the unused ${name} is ${text} or nothing, not ${shown(answer)}`);
      },
    ];
  }

  steps(): Step[] {
    const steps = this.facts.stops.flatMap((stop, i) => {
      const arrival = this.stopStep(stop, i === 0 ? 'run' : 'c');
      if (stop.kind === 'enter') return [arrival];
      const at = lineOf(stop.stack[0] as Place);
      const values = stop.values.map((value) => this.valueStep(value, at));
      return [arrival, this.stackStep(stop.stack), ...values];
    });
    const end = (answer: EngineRecord): void => {
      if (!('code' in answer) || answer.code !== 0) this.fault(`it ended with ${shown(answer)}`);
    };
    return [
      ...steps,
      ...this.facts.unusedVariables.map((each) => this.unusedStep(each)),
      ['c', end],
    ];
  }
}

function runLdb(ldb: string, program: string, commands: string[]): EngineRecord[] {
  const args = [ldb, '--batch', '--json', ...commands.flatMap((line) => ['-x', line]), program];
  const { stdout } = spawnSync(process.execPath, args, {
    encoding: 'utf8',
    timeout: LDB_LIMIT_MS,
    env: { ...process.env, DEBUGINFOD_URLS: '' },
  });
  return stdout.split('\n').flatMap((line) => (line ? JSON.parse(line) : []));
}

/** `ldb` is the path of the bundle to check. */
export function check(build: Build, program: string, ldb: string): Score {
  const output = execFileSync(program, { encoding: 'utf8' });
  const checker = new Checker(build, readFacts(output), symbolAddresses(program));
  const locations = [...checker.wanted, ...checker.unreached.map(([location]) => location)];
  const steps = checker.steps();
  const planting = [...locations.map((location) => `b ${location}`), 'b'];
  const records = runLdb(ldb, program, [...planting, ...steps.map(([command]) => command)]);

  const listed = records.findIndex(({ type }) => type === 'breakpoints');
  const silence: EngineRecord = { type: 'error', message: 'no answer' };
  checker.judgeBreakpoints(records[listed] ?? silence);
  const answers = records.slice(listed + 1).filter(({ type }) => !/output|message/.test(type));
  for (const [i, [, judge]] of steps.entries()) if (!checker.isLost) judge(answers[i] ?? silence);

  for (const record of records) {
    const text = record.type === 'message' ? record.text : '';
    if (/unusable/.test(text)) checker.fault(text);
  }
  const written = records.map((record) => (record.type === 'output' ? record.text : '')).join('');
  if (!checker.isLost && written !== output) checker.fault('its output differs under ldb');
  return checker.score;
}

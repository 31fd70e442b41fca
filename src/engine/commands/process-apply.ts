// `process apply`: giving one command in several processes.
//
// Commands run one at a time. So that the processes need not be asked one at a time, what the
// command will read is first fetched from all of them together.

import { registerNamed } from '../../arch/registers.ts';
import { attempt, Failed, LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { settle } from '../../base/pending.ts';
import { compileExpression } from '../../expr/server.ts';
import { contains } from '../../expr/tree.ts';
import type { Report } from '../records/reports.ts';
import type { Frame } from '../stack/frame.ts';
import { libraryTest } from '../stack/user-frame.ts';
import { viewFrom } from '../values/scope.ts';
import { processesText, processNameOf } from '../views/members.ts';
import { type Application, parseApplication } from './apply.ts';
import { type CommandNeeds, firstWord } from './command.ts';
import { walk } from './frames.ts';
import { itemsIn, leadingList, type Numbered } from './lists.ts';
import { printRequest } from './values.ts';

const USAGE = 'process apply all|N… [-q] [-c|-s] COMMAND';

/** An expression is tried in no frame further out than this. */
const SEARCH_DEPTH = 50;

type PrintRequest = ReturnType<typeof printRequest>;

/** The frame in which an expression makes sense, and whether it has any of that frame's names. */
interface Viewed {
  frame: Frame;
  hasLocals: boolean;
}

/** What the command said in one process. */
interface Answer {
  inferior: CommandNeeds;
  reports: Report[];
  /** The function whose variables it used, if that was not the focus's. */
  caller: string | undefined;
}

/** The frames in which to try an expression. A process that was stopped for another's sake may be
 * anywhere, so unless a frame has been chosen the user's own come first. May throw Pending. */
function framesToTry({ debuggee, sources }: CommandNeeds, expression: string): Frame[] {
  const focus = debuggee.frame();
  const hasRegister = [...expression.matchAll(/\$(\w+)/g)].some(([, name = '']) =>
    registerNamed(debuggee.linker.machine, name),
  );
  if (!focus || focus.index > 0 || hasRegister) return focus ? [focus] : [];
  const stack = debuggee.stack();
  const isLibrary = libraryTest(stack, sources);
  const frames = stack.first(SEARCH_DEPTH);
  // What lies beyond a call that the debugger made has no part in the stop.
  const call = frames.findIndex(({ machine }) => machine.call);
  const own = frames.slice(0, call < 0 ? undefined : call).filter((frame) => !isLibrary(frame));
  return [...own, focus];
}

async function prefetchValue(
  inferior: CommandNeeds,
  { expression, style }: PrintRequest,
): Promise<Viewed | undefined> {
  const { values } = inferior;
  const found = await settle(() => {
    for (const frame of framesToTry(inferior, expression)) {
      const scope = values.scope(viewFrom(frame));
      const compiled = attempt(() => compileExpression(expression, scope));
      if (compiled) return { frame, hasLocals: scope.usesFrame, tree: compiled.tree };
    }
    return undefined;
  });
  if (found && !contains(found.tree, 'call', 'assign', 'remember')) {
    const evaluate = () => values.evaluate(expression, 'unwind', viewFrom(found.frame));
    await values.showOrMark('', evaluate, style);
  }
  return found;
}

async function prefetch(
  inferior: CommandNeeds,
  name: string | undefined,
  request: PrintRequest | undefined,
): Promise<Viewed | undefined> {
  try {
    // Even if all else is at hand, this finds out a process that has stopped answering.
    await Promise.all([inferior.debuggee.live().wire.threads(), inferior.debuggee.focusFrame()]);
    if (request) return await prefetchValue(inferior, request);
    if (name === 't') await walk(inferior, Number.POSITIVE_INFINITY);
  } catch (error) {
    // The command itself will meet the same, and report it.
    if (!(error instanceof LdbError)) throw error;
  }
  return undefined;
}

async function answerOf(inferior: CommandNeeds, line: string, viewed?: Viewed): Promise<Answer> {
  const { debuggee, dispatcher, group, reporter } = inferior;
  const { focus, stop } = debuggee;
  const frame = viewed?.frame.index === focus.index ? undefined : viewed?.frame;
  const run = async (): Promise<unknown> =>
    debuggee.isSlow
      ? reporter.fail(new LdbError('it does not answer'))
      : dispatcher.runNow(line, '');
  if (frame) debuggee.setFocus(focus.thread, frame.index);
  const reports = await group.within(inferior, () => reporter.capture(run));
  if (frame && debuggee.stop === stop) debuggee.setFocus(focus.thread, focus.index);
  return { inferior, reports, caller: viewed?.hasLocals ? frame?.name : undefined };
}

const isError = ({ record }: Report): boolean => record.type === 'error';

/** An error that is excused becomes a message, or is left out. */
function excused(reports: Report[], { onError }: Application): Report[] {
  if (onError === 'hide') return reports.filter((report) => !isError(report));
  return reports.map(({ record, ...rest }) => {
    const isExcused = record.type === 'error' && onError === 'show';
    return { ...rest, record: isExcused ? { type: 'message', text: record.message } : record };
  });
}

/** A stop may be another process's, and then says so already. */
const signed = (report: Report, { debuggee }: CommandNeeds): Report =>
  'process' in report.record
    ? report
    : { ...report, record: { ...report.record, ...processNameOf(debuggee) } };

function tell({ inferior, reports }: Answer, how: Application): void {
  const { debuggee, reporter } = inferior;
  if (!how.isQuiet && (reports.length > 0 || how.onError !== 'hide')) {
    const text = `${debuggee.title}:`;
    reporter.emit({ type: 'message', text, ...processNameOf(debuggee) }, [text]);
  }
  for (const report of reports) reporter.send(signed(report, inferior));
}

/** Each process has its own records, but equal answers have their text only once. */
function tellGrouped(answers: Answer[], how: Application): void {
  const equals = new Map<string, Answer[]>();
  for (const answer of answers) {
    const key = answer.reports.map(({ text }) => text(Number.POSITIVE_INFINITY)).join('\n');
    cached(equals, key, () => []).push(answer);
  }
  for (const equal of equals.values()) {
    const names = equal.map(({ inferior }) => processNameOf(inferior.debuggee));
    const callers = [...new Set(equal.flatMap(({ caller }) => caller ?? []))];
    const where = callers.length > 0 ? ` (in ${callers.join(', ')})` : '';
    const head = how.isQuiet ? '' : `${processesText(names)}${where}: `;
    for (const [i, { inferior, reports }] of equal.entries()) {
      for (const report of reports) {
        const text = (width: number): string =>
          head + report.text(Math.max(width - head.length, width / 2));
        const isRecordOnly = i > 0 && !how.isQuiet;
        inferior.reporter.send({ ...signed(report, inferior), text, isRecordOnly });
      }
    }
  }
}

/** `text` is what follows `process apply`. `all` passes over those that have no process. */
export async function applyToProcesses(
  parts: CommandNeeds,
  text: string,
  among: Numbered<CommandNeeds>,
): Promise<void> {
  const { dispatcher, group, queue } = parts;
  const [word, afterWord] = firstWord(text);
  const isAll = word === 'all';
  const [ranges, rest] = isAll ? [[], afterWord] : await leadingList(parts, text);
  if (!isAll && ranges.length === 0) throw new LdbError(`usage: ${USAGE}`);
  const how = parseApplication(rest, USAGE, isAll ? ['-ascending'] : []);
  const everyone = group.live.length > 0 ? group.live : group.all;
  const inferiors = isAll ? everyone : itemsIn(ranges, among);

  const parsed = dispatcher.parse(how.command);
  const name = parsed?.command.names[0];
  const request = parsed && name === 'p' ? printRequest({ ...parsed, parts }) : undefined;
  const frames = await group.each((each) => prefetch(each, name, request), inferiors);

  const { context } = queue.current;
  const answers: Answer[] = [];
  try {
    for (const inferior of inferiors) {
      await queue.giveWay(context);
      if (!group.all.includes(inferior)) continue;
      const answer = await answerOf(inferior, how.command, frames.get(inferior));
      answer.reports = excused(answer.reports, how);
      answers.push(answer);
      if (!request) tell(answer, how);
      if (!isAll && answer.reports.some(isError)) break;
    }
  } finally {
    if (request) tellGrouped(answers, how);
  }
  if (answers.some(({ reports }) => reports.some(isError))) throw new Failed();
}

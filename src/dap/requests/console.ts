// The requests that evaluate: hovers and watches, and the debug console with its completions.

import type { DebugProtocol } from '@vscode/debugprotocol';
import { Abandoned, LdbError } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import { harmless, splitLines } from '../../base/text.ts';
import type { EngineRecord } from '../../engine/index.ts';
import { WIDTH } from '../state/commands.ts';
import type { Parts } from '../state/parts.ts';
import type { FramePlace } from '../state/stops.ts';
import { NotStopped } from '../state/turns.ts';
import { frameIn, type Handler, invalidate, type Request } from './request.ts';
import { showingIn, valueFields } from './variables.ts';

type Answer = DebugProtocol.EvaluateResponse['body'];

const COMPLETION_LIMIT = 500;
const SUSPENDED = 'The call has stopped. Continuing prints the value, and unwind abandons it.';
/** A variable that is out of scope must not be taken for `kill`, `quit` or `run`. */
const NEVER_COMMANDS = /^[kqr]$/;

/** The frame that the editor last gave with a line for the console. */
const lastFrames = new WeakMap<Parts, { id: number | undefined }>();

/** The focus follows the editor's frame only when that changes, so that `up` and `thread` last. */
function followEditor(parts: Parts, { args }: Request): FramePlace {
  const last = cached(lastFrames, parts, () => ({ id: undefined }));
  const id = args.integer('frameId');
  if (id && id !== last.id) parts.stops.focusOn(parts.frames.get(id));
  last.id = id;
  return parts.stops.focus;
}

/** A line that could be either is an expression, unless it only names a function, or its variable
 * is a system library's: the C library has one named `quit`. */
async function isExpression({ session }: Parts, frame: FramePlace, line: string): Promise<boolean> {
  const isOperand = /^\w+(\(|\[|\.|->)/.test(line) || NEVER_COMMANDS.test(line);
  if (isOperand || !session.isCommand(line)) return true;
  try {
    const { isFunction, isForeign } = await session.views.expressionTraits(frame, line);
    return !isFunction && !isForeign;
  } catch (error) {
    if (error instanceof LdbError && !(error instanceof Abandoned)) return false;
    throw error;
  }
}

async function runCommand(parts: Parts, text: string, request: Request): Promise<Answer> {
  const { cancelled, afterwards } = request;
  const wants = ({ type }: EngineRecord): boolean => type !== 'output' && type !== 'trace';
  afterwards(() => invalidate(parts, 'stacks', 'variables'));
  const reports = await parts.commands.run(splitLines(text), { wants, cancelled });
  const texts = reports.filter(({ isRecordOnly }) => !isRecordOnly).map((each) => each.text(WIDTH));
  return { result: harmless(texts.join('\n')), variablesReference: 0 };
}

/** As `p`, so that the value is in the history, and a call that stops can be debugged. */
async function print(parts: Parts, expression: string, request: Request): Promise<Answer> {
  const { session, turns, commands, stops } = parts;
  const { args, cancelled, release, afterwards } = request;
  const showing = showingIn(args);
  const frame = stops.focus;
  const views = session.viewsOf(frame.process);
  const traits = await turns.whenStopped(() => views.expressionTraits(frame, expression));
  if (traits.mayChangeProgram) afterwards(() => invalidate(parts, 'variables'));
  const { depth } = session.status;
  const line = `p${showing.format && `/${showing.format}`} ${expression}`;
  const wants = ({ type }: EngineRecord): boolean => type === 'value';
  const reports = await commands.run([line], { wants, cancelled, whenUnderWay: release });
  const record = reports.map((each) => each.record).find((each) => each.type === 'value');
  if (!record) {
    if (session.status.depth > depth && !cancelled.aborted)
      return { result: SUSPENDED, variablesReference: 0 };
    throw new LdbError(session.status.depth > depth ? SUSPENDED : 'the call did not return');
  }
  const answer = { result: harmless(record.text), type: record.ctype, variablesReference: 0 };
  if (record.ctype === 'void') return answer;
  // The history has only a copy, whose parts could not be changed.
  const again = traits.mayChangeProgram ? '$' : expression;
  const value = await session.inTurn(() => views.inspect(frame, again, showing));
  return { ...answer, ...(value && valueFields(parts, frame, value)) };
}

async function consoleLine(parts: Parts, given: string, request: Request): Promise<Answer> {
  const { session, turns } = parts;
  const line = given.trim();
  const command = line.replace(/^:(?!:)/, '');
  const isCommand = await turns.inTurn(
    async () => {
      const frame = followEditor(parts, request);
      const mustBe = command !== line || !line || session.status.openBlocks > 0;
      return mustBe || !(await isExpression(parts, frame, line));
    },
    () => {
      if (!session.isCommand(command) || NEVER_COMMANDS.test(line)) throw new NotStopped();
      if (/[\r\n]/.test(line) || !session.runsAtOnce(command)) throw new NotStopped();
      return true;
    },
  );
  return isCommand ? runCommand(parts, command, request) : print(parts, line, request);
}

const evaluate: Handler<DebugProtocol.EvaluateResponse> = (parts, request) => {
  const { args } = request;
  const expression = args.neededText('expression');
  const context = args.text('context') ?? 'repl';
  if (context === 'repl') return consoleLine(parts, expression, request);
  const showing = { ...showingIn(args), isWhole: context === 'clipboard' };
  return parts.turns.whenStopped(async () => {
    const frame = frameIn(parts, args);
    const views = parts.session.viewsOf(frame.process);
    if (context !== 'watch' && (await views.expressionTraits(frame, expression)).mayChangeProgram)
      throw new LdbError('it would call or assign, which only the console and a watch may do');
    const value = await views.inspect(frame, expression, showing);
    return { result: harmless(value.text), ...valueFields(parts, frame, value) };
  });
};

const completions: Handler<DebugProtocol.CompletionsResponse> = (parts, request) => {
  const { session, places, turns } = parts;
  const { args } = request;
  const row = args.raw('line') === undefined ? 1 : places.lineIn(args, 'line');
  const column = args.neededInteger('column', places.firstColumn) - places.firstColumn;
  const typed = (args.neededText('text').split(/\r?\n/)[row - 1] ?? '').slice(0, column);
  const line = typed.replace(/^:(?!:)/, '');
  const complete = async (): Promise<DebugProtocol.CompletionItem[]> => {
    followEditor(parts, request);
    const isArgument = /^\s*\S+\s/.test(line) && session.isCommand(line);
    const asCommand = await session.complete(line);
    const mustBeCommand = line !== typed || (isArgument && asCommand.words.length > 0);
    const asExpression = mustBeCommand ? undefined : await session.complete(`p ${line}`);
    const items = (words: string[], length: number, type: DebugProtocol.CompletionItemType) =>
      words.map((label) => ({
        label,
        type,
        start: typed.length - length + places.firstColumn,
        length,
      }));
    return [
      ...(asExpression
        ? items(asExpression.words, line.length + 2 - asExpression.start, 'variable')
        : []),
      ...(mustBeCommand || /^\s*\w*$/.test(line)
        ? items(asCommand.words, line.length - asCommand.start, isArgument ? 'value' : 'keyword')
        : []),
    ];
  };
  return turns
    .inTurn(complete, () => [])
    .then((targets) => ({ targets: targets.slice(0, COMPLETION_LIMIT) }));
};

export const consoleRequests = { evaluate, completions };

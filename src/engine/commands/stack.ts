// Commands that show the stack and move the focus.

import { LdbError } from '../../base/errors.ts';
import { breathe, settle } from '../../base/pending.ts';
import { plural } from '../../base/text.ts';
import type { Line } from '../records/reports.ts';
import { checkRecording, recordedStarts } from '../stack/methods/recording.ts';
import { frameInDetail, frameText } from '../values/describe.ts';
import { applyShorthands, applyToFrames, applyToThreads } from './apply.ts';
import type { CommandNeeds } from './command.ts';
import { type Command, firstWord, plainWords, required } from './command.ts';
import { frameNamed, walk } from './frames.ts';
import { lackOf } from './lacking.ts';
import { itemsIn, numberArgument } from './lists.ts';
import { stacksCommand } from './stacks.ts';
import { allThreads, findThreads, locksCommand, threadsCommand, threadTitle } from './threads.ts';

async function trace(parts: CommandNeeds, text: string, inDetail: boolean): Promise<void> {
  const { debuggee, reporter, values, queue } = parts;
  const count = text
    ? await numberArgument(parts, text, 'the count', Number.NEGATIVE_INFINITY)
    : Number.POSITIVE_INFINITY;
  const walked = await walk(parts, count < 0 ? Number.POSITIVE_INFINITY : count + 1);
  const frames = count < 0 ? walked.slice(count) : walked.slice(0, count);
  const isCut = count >= 0 && walked.length > count;
  const stack = await settle(() => debuggee.stack());
  const why = isCut || stack.isComplete ? undefined : stack.whyIncomplete;
  const lines: Line[] = [];
  const described = reporter.wantsText || inDetail ? frames : [];
  for (const frame of described) {
    const isFocus = frame.index === debuggee.focus.index;
    if (inDetail) lines.push(...(await frameInDetail(values, frame, isFocus)));
    else lines.push(await frameText(values, frame, isFocus));
    if (frame.index % 500 === 499) await breathe();
    queue.checkCancelled();
  }
  if (isCut) lines.push('(more frames follow)');
  if (why) lines.push(`the trace is incomplete: ${why}`);
  if (inDetail) return reporter.sayAll(lines);
  const records = await settle(() => frames.map((frame) => frame.record));
  reporter.emit(
    { type: 'stack', frames: records, complete: !isCut && !why, ...(why && { why }) },
    lines,
  );
}

async function traceWithOptions(parts: CommandNeeds, text: string): Promise<void> {
  const { settings, debuggee } = parts;
  const words = text.split(/\s+/);
  const isFull = (word: string): boolean => /^-?f(u|ul|ull)?$/.test(word);
  const count = words.filter((word) => !isFull(word) && word !== '-past-main').join(' ');
  const isExtended = words.includes('-past-main') && !settings.pastMain;
  if (!isExtended) return trace(parts, count, words.some(isFull));
  settings.pastMain = true;
  try {
    await trace(parts, count, words.some(isFull));
  } finally {
    settings.pastMain = false;
    debuggee.process?.forgetStacks();
  }
}

async function showFocus(parts: CommandNeeds, text: string, inDetail = false): Promise<void> {
  const { debuggee, control } = parts;
  if (text) debuggee.setFocus(debuggee.focus.thread, await frameNamed(parts, text));
  await control.showFocus(inDetail);
}

/** Moves towards the caller, or if `direction` is -1 the callee, but not off the stack. */
async function moveFocus(parts: CommandNeeds, count: string, direction: 1 | -1): Promise<void> {
  const { thread, index } = parts.debuggee.focus;
  const by = direction * (await numberArgument(parts, count || '1', 'the count', 1));
  const frames = await walk(parts, Math.max(index + by, 0) + 1);
  if (frames.length - 1 === index)
    throw new LdbError(`frame ${index} is the ${by > 0 ? 'outermost' : 'innermost'}`);
  parts.debuggee.setFocus(thread, frames.length - 1);
}

const moveAndShow =
  (direction: 1 | -1): Command['run'] =>
  async ({ parts, text }) => {
    await moveFocus(parts, text, direction);
    await parts.control.showFocus();
  };

async function chooseThread(parts: CommandNeeds, text: string): Promise<void> {
  const { debuggee, reporter, values } = parts;
  const number = text
    ? await numberArgument(parts, text, "a thread's number", 1)
    : debuggee.focus.thread;
  const titles = itemsIn([{ low: number, high: number }], await allThreads(parts)).map(threadTitle);
  if (text) debuggee.setFocus(number, 0);
  reporter.say(...titles, await frameText(values, await debuggee.focusFrame(), true));
}

export const stackCommands: Command[] = [
  {
    names: ['t', 'bt', 'backtrace', 'where'],
    usage: '[full] [-past-main] [COUNT]',
    summary: 'Trace the stack. A negative count gives the outermost frames.',
    run: ({ parts, text }) => traceWithOptions(parts, text),
  },
  {
    names: ['T'],
    usage: '[COUNT]',
    summary: "Trace the stack, with each frame's local variables.",
    run: ({ parts, text }) => trace(parts, text, true),
  },
  {
    names: ['f', 'frame'],
    usage: '[N|function NAME|apply all|COUNT|level N… [-q] [-c|-s] COMMAND]',
    summary:
      'Show the focus, first moving it, as N alone does; or give a command in several frames.',
    run({ parts, text }) {
      const [word, rest] = firstWord(text);
      const isApply = word.length > 1 && 'apply'.startsWith(word);
      return isApply ? applyToFrames(parts, rest) : showFocus(parts, text);
    },
  },
  {
    names: ['F'],
    usage: '[N]',
    summary: 'Show the focus with its local variables.',
    run: ({ parts, text }) => showFocus(parts, text, true),
  },
  {
    names: ['-', 'up'],
    usage: '[COUNT]',
    summary: 'Move the focus to the caller.',
    repeats: true,
    run: moveAndShow(1),
  },
  {
    names: ['+', 'down', 'dow', 'do'],
    usage: '[COUNT]',
    summary: 'Move the focus to the callee.',
    repeats: true,
    run: moveAndShow(-1),
  },
  {
    names: ['select-frame'],
    usage: 'N|function NAME',
    summary: 'As f, without showing the frame.',
    async run({ parts, text }) {
      const index = await frameNamed(parts, required(text, 'select-frame N'));
      parts.debuggee.setFocus(parts.debuggee.focus.thread, index);
    },
  },
  {
    names: ['up-silently'],
    usage: '[COUNT]',
    summary: 'As up, without showing the frame.',
    run: ({ parts, text }) => moveFocus(parts, text, 1),
  },
  {
    names: ['down-silently'],
    usage: '[COUNT]',
    summary: 'As down, without showing the frame.',
    run: ({ parts, text }) => moveFocus(parts, text, -1),
  },
  {
    names: ['event'],
    summary: 'Show the event that stopped the program.',
    run: ({ parts: { control } }) => control.report(),
  },
  {
    names: ['record'],
    usage: 'calls|frameless [FUNCTION|FILE…]|off',
    summary:
      'Keep a stack that the program cannot damage, of all calls or those with no frame pointer.',
    async run({ parts: { debuggee, settings, breakpoints, reporter }, text }) {
      const [word = '', ...rest] = plainWords(text);
      if (['', 'full', 'btrace'].includes(word))
        throw new LdbError(
          lackOf('record full', 'record calls keeps a stack, and trace records values'),
        );
      if (!['calls', 'frameless', 'off', 'stop'].includes(word))
        throw new LdbError(
          'usage: record calls [FUNCTION|FILE…], record frameless […], or record off',
        );
      const isOff = word === 'off' || word === 'stop' || rest[0] === 'off';
      if (isOff && rest.some((each) => each !== 'off'))
        throw new LdbError('record off takes no names');
      const recording = {
        names: rest.filter((name) => name !== 'frameless'),
        onlyFrameless: [word, ...rest].includes('frameless'),
      };
      if (!isOff) checkRecording(debuggee.linker, recording);
      settings.recording = isOff ? undefined : recording;
      await breakpoints.resolveAll();
      if (isOff) return reporter.say('not recording calls');
      const { length } = recordedStarts(debuggee.linker, recording);
      reporter.say(`recording calls of ${plural(length, 'function')}`);
    },
  },
  threadsCommand,
  locksCommand,
  stacksCommand,
  {
    names: ['thread'],
    usage: '[N|find REGEXP|apply all|N… [-q] [-c|-s] COMMAND]',
    summary: 'Move the focus to a thread, find some by name or id, or give a command in several.',
    run({ parts, text }) {
      const [word, rest] = firstWord(text);
      if (word === 'find') return findThreads(parts, required(rest, 'thread find REGEXP'));
      if (word === 'name')
        throw new LdbError(lackOf('thread name', 'threads shows the names that the program gives'));
      const isApply = word && 'apply'.startsWith(word);
      return isApply ? applyToThreads(parts, rest) : chooseThread(parts, text);
    },
  },
  ...applyShorthands,
];

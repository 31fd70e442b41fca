// Commands that show the stack and move the focus.

import { LdbError } from '../../base/errors.ts';
import { breathe, settle } from '../../base/pending.ts';
import { plural } from '../../base/text.ts';
import type { Line } from '../records/reports.ts';
import type { Frame } from '../stack/frame.ts';
import { checkRecording, recordedStarts } from '../stack/methods/recording.ts';
import { frameInDetail, frameText } from '../values/describe.ts';
import type { CommandNeeds } from './command.ts';
import { type Command, countArgument, firstWord, integerArgument, plainWords } from './command.ts';
import { locksCommand, threadsCommand } from './threads.ts';

/** A deep stack is walked this many frames at a time, so that Ctrl-C can be seen in between. */
const STRIDE = 5000;

/** The innermost `count` frames of the focus's thread. */
async function walk({ debuggee, queue }: CommandNeeds, count: number): Promise<Frame[]> {
  for (let depth = STRIDE; depth < count; depth += STRIDE) {
    const frame = await settle(() => debuggee.stack().at(depth));
    if (!frame) break;
    await breathe();
    queue.checkCancelled();
  }
  return settle(() => debuggee.stack().first(count));
}

async function trace(parts: CommandNeeds, text: string, inDetail: boolean): Promise<void> {
  const { debuggee, reporter, values, queue } = parts;
  const count = text
    ? integerArgument(text, 'the count', Number.NEGATIVE_INFINITY)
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

async function showFocus(parts: CommandNeeds, text: string, inDetail = false): Promise<void> {
  const { debuggee, control } = parts;
  if (text) {
    const index = integerArgument(text, "a frame's number");
    const frames = await walk(parts, index + 1);
    if (!frames[index])
      throw new LdbError(`there is no frame ${index}; the outermost is ${frames.length - 1}`);
    debuggee.setFocus(debuggee.focus.thread, index);
  }
  await control.showFocus(inDetail);
}

async function moveFocus(parts: CommandNeeds, by: number): Promise<void> {
  const { index } = parts.debuggee.focus;
  const frames = await walk(parts, Math.max(index + by, 0) + 1);
  if (frames.length - 1 === index)
    throw new LdbError(`frame ${index} is the ${by > 0 ? 'outermost' : 'innermost'}`);
  await showFocus(parts, String(frames.length - 1));
}

async function chooseThread(parts: CommandNeeds, text: string): Promise<void> {
  const { debuggee, reporter, values } = parts;
  const number = text ? integerArgument(text, "a thread's number", 1) : debuggee.focus.thread;
  const found = (await debuggee.live().wire.threads()).find((each) => each.number === number);
  if (!found) throw new LdbError(`there is no thread ${number}; threads lists them`);
  if (text) debuggee.setFocus(number, 0);
  reporter.say(
    `thread ${number} (${found.systemId} "${found.name}")`,
    await frameText(values, await debuggee.focusFrame(), true),
  );
}

async function inEveryThread(parts: CommandNeeds, command: string): Promise<void> {
  const { debuggee, queue, reporter, dispatcher } = parts;
  const { thread, index } = debuggee.focus;
  try {
    for (const { number, systemId, name } of await debuggee.live().wire.threads()) {
      queue.checkCancelled();
      debuggee.setFocus(number, 0);
      reporter.say(`thread ${number} (${systemId} "${name}")`);
      await dispatcher.runNow(command, '');
    }
  } finally {
    debuggee.setFocus(thread, index);
  }
}

export const stackCommands: Command[] = [
  {
    names: ['t', 'bt', 'backtrace', 'where'],
    usage: '[COUNT]',
    summary: 'Trace the stack. A negative count gives the outermost frames.',
    run({ parts, text }) {
      const count = text.replace(/^-?full\b\s*/, '');
      return trace(parts, count, count !== text);
    },
  },
  {
    names: ['T'],
    usage: '[COUNT]',
    summary: "Trace the stack, with each frame's local variables.",
    run: ({ parts, text }) => trace(parts, text, true),
  },
  {
    names: ['f', 'frame'],
    usage: '[N]',
    summary: 'Show the focus, first moving it to frame N. The number alone does the same.',
    run: ({ parts, text }) => showFocus(parts, text),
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
    run: ({ parts, text }) => moveFocus(parts, countArgument(text)),
  },
  {
    names: ['+', 'down'],
    usage: '[COUNT]',
    summary: 'Move the focus to the callee.',
    repeats: true,
    run: ({ parts, text }) => moveFocus(parts, -countArgument(text)),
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
      if (!['calls', 'frameless', 'off', 'stop'].includes(word))
        throw new LdbError(
          'usage: record calls [FUNCTION|FILE…], record frameless […], or record off',
        );
      const isOff = word === 'off' || word === 'stop' || rest[0] === 'off';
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
  {
    names: ['thread'],
    usage: '[N|apply all COMMAND]',
    summary: 'Move the focus to a thread, or give a command in each.',
    run({ parts, text }) {
      const [word, rest] = firstWord(text);
      const [which, command] = firstWord(rest);
      if (word !== 'apply') return chooseThread(parts, text);
      if (which !== 'all' || !command) throw new LdbError('usage: thread apply all COMMAND');
      return inEveryThread(parts, command);
    },
  },
];

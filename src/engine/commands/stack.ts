// Commands that show the stack and move the focus.

import { LdbError } from '../../base/errors.ts';
import { breathe, settle } from '../../base/pending.ts';
import { plural } from '../../base/text.ts';
import type { Line } from '../records/reports.ts';
import type { Session } from '../session.ts';
import type { Frame } from '../stack/frame.ts';
import { checkRecording, recordedStarts } from '../stack/methods/recording.ts';
import { frameInDetail, frameText } from '../values/describe.ts';
import { type Command, countArgument, firstWord, integerArgument, plainWords } from './command.ts';

/** Frames between looks at the keyboard. */
const STRIDE = 5000;

async function walk(session: Session, count: number): Promise<Frame[]> {
  for (
    let reach = STRIDE;
    reach < count && (await settle(() => session.stack().at(reach)));
    reach += STRIDE
  ) {
    await breathe();
    session.checkCancelled();
  }
  return settle(() => session.stack().first(count));
}

async function trace(session: Session, text: string, inDetail: boolean): Promise<void> {
  const count = text
    ? integerArgument(text, 'the count', Number.NEGATIVE_INFINITY)
    : Number.POSITIVE_INFINITY;
  const walked = await walk(session, count < 0 ? Number.POSITIVE_INFINITY : count + 1);
  const frames = count < 0 ? walked.slice(count) : walked.slice(0, count);
  const isCut = count >= 0 && walked.length > count;
  const stack = await settle(() => session.stack());
  const why = isCut || stack.isComplete ? undefined : stack.whyIncomplete;
  const lines: Line[] = [];
  for (const frame of session.wantsText || inDetail ? frames : []) {
    const isFocus = frame.index === session.focus.index;
    lines.push(
      ...(inDetail
        ? await frameInDetail(session.values, frame, isFocus)
        : [await frameText(session.values, frame, isFocus)]),
    );
    if (frame.index % 500 === 499) await breathe();
    session.checkCancelled();
  }
  if (isCut) lines.push('(more frames follow)');
  if (why) lines.push(`the trace is incomplete: ${why}`);
  if (inDetail) return session.sayAll(lines);
  const records = await settle(() => frames.map((frame) => frame.record));
  session.emit(
    { type: 'stack', frames: records, complete: !isCut && !why, ...(why && { why }) },
    lines,
  );
}

async function showFocus(session: Session, text: string, inDetail = false): Promise<void> {
  if (text) {
    const index = integerArgument(text, "a frame's number");
    const frames = await walk(session, index + 1);
    if (!frames[index])
      throw new LdbError(`there is no frame ${index}; the outermost is ${frames.length - 1}`);
    session.setFocus(session.focus.thread, index);
  }
  const frame = await session.focusFrame();
  const { values } = session;
  session.sayAll(
    inDetail ? await frameInDetail(values, frame, true) : [await frameText(values, frame, true)],
  );
  session.noteSource(frame);
}

async function moveFocus(session: Session, by: number): Promise<void> {
  const { index } = session.focus;
  const frames = await walk(session, Math.max(index + by, 0) + 1);
  if (frames.length - 1 === index)
    throw new LdbError(`frame ${index} is the ${by > 0 ? 'outermost' : 'innermost'}`);
  await showFocus(session, String(frames.length - 1));
}

export async function listThreads(session: Session): Promise<void> {
  const threads = await session.live().wire.threads();
  const tops = await Promise.all(
    threads.map(({ number }) => settle(() => session.stack(number).at(0)).catch(() => undefined)),
  );
  const lines: string[] = [];
  for (const [i, { number, systemId, name }] of threads.entries()) {
    const top = tops[i];
    const where = top ? (await frameText(session.values, top, false)).slice(4) : '(ending)';
    const mark = number === session.focus.thread ? '*' : ' ';
    lines.push(`${mark} thread ${number} (${systemId} "${name}") ${where}`);
  }
  session.sayAll(lines);
}

async function chooseThread(session: Session, text: string): Promise<void> {
  const number = text ? integerArgument(text, "a thread's number", 1) : session.focus.thread;
  const found = (await session.live().wire.threads()).find((each) => each.number === number);
  if (!found) throw new LdbError(`there is no thread ${number}; threads lists them`);
  if (text) session.setFocus(number, 0);
  session.say(
    `thread ${number} (${found.systemId} "${found.name}")`,
    await frameText(session.values, await session.focusFrame(), true),
  );
}

async function inEveryThread(session: Session, command: string): Promise<void> {
  const { thread, index } = session.focus;
  try {
    for (const { number, systemId, name } of await session.live().wire.threads()) {
      session.checkCancelled();
      session.setFocus(number, 0);
      session.say(`thread ${number} (${systemId} "${name}")`);
      await session.dispatcher.runNow(command, '');
    }
  } finally {
    session.setFocus(thread, index);
  }
}

export const stackCommands: Command[] = [
  {
    names: ['t', 'bt', 'backtrace', 'where'],
    usage: '[COUNT]',
    summary: 'Trace the stack. A negative count gives the outermost frames.',
    run({ session, text }) {
      const count = text.replace(/^-?full\b\s*/, '');
      return trace(session, count, count !== text);
    },
  },
  {
    names: ['T'],
    usage: '[COUNT]',
    summary: "Trace the stack, with each frame's local variables.",
    run: ({ session, text }) => trace(session, text, true),
  },
  {
    names: ['f', 'frame'],
    usage: '[N]',
    summary: 'Show the focus, first moving it to frame N. The number alone does the same.',
    run: ({ session, text }) => showFocus(session, text),
  },
  {
    names: ['F'],
    usage: '[N]',
    summary: 'Show the focus with its local variables.',
    run: ({ session, text }) => showFocus(session, text, true),
  },
  {
    names: ['-', 'up'],
    usage: '[COUNT]',
    summary: 'Move the focus to the caller.',
    repeats: true,
    run: ({ session, text }) => moveFocus(session, countArgument(text)),
  },
  {
    names: ['+', 'down'],
    usage: '[COUNT]',
    summary: 'Move the focus to the callee.',
    repeats: true,
    run: ({ session, text }) => moveFocus(session, -countArgument(text)),
  },
  {
    names: ['event'],
    summary: 'Show the event that stopped the program.',
    run: ({ session }) => session.control.report(),
  },
  {
    names: ['record'],
    usage: 'calls|frameless [FUNCTION|FILE…]|off',
    summary:
      'Keep a stack that the program cannot damage, of all calls or those with no frame pointer.',
    async run({ session, text }) {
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
      if (!isOff) checkRecording(session.linker, recording);
      session.settings.recording = isOff ? undefined : recording;
      await session.breakpoints.resolveAll();
      if (isOff) return session.say('not recording calls');
      const { length } = recordedStarts(session.linker, recording);
      session.say(`recording calls of ${plural(length, 'function')}`);
    },
  },
  { names: ['threads'], summary: 'List the threads.', run: ({ session }) => listThreads(session) },
  {
    names: ['thread'],
    usage: '[N|apply all COMMAND]',
    summary: 'Move the focus to a thread, or give a command in each.',
    run({ session, text }) {
      const [word, rest] = firstWord(text);
      const [which, command] = firstWord(rest);
      if (word !== 'apply') return chooseThread(session, text);
      if (which !== 'all' || !command) throw new LdbError('usage: thread apply all COMMAND');
      return inEveryThread(session, command);
    },
  },
];

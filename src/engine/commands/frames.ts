// Finding the frame that a command names.

import { hex } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { breathe, settle } from '../../base/pending.ts';
import type { Frame } from '../stack/frame.ts';
import { type CommandNeeds, firstWord, required } from './command.ts';
import { numberArgument } from './lists.ts';

/** A deep stack is walked this many frames at a time, so that Ctrl-C can be seen in between. */
const STRIDE = 5000;

/** The innermost `count` frames of the focus's thread. */
export async function walk({ debuggee, queue }: CommandNeeds, count: number): Promise<Frame[]> {
  for (let depth = STRIDE; depth < count; depth += STRIDE) {
    const frame = await settle(() => debuggee.stack().at(depth));
    if (!frame) break;
    await breathe();
    queue.checkCancelled();
  }
  return settle(() => debuggee.stack().first(count));
}

async function innermostThat(
  { debuggee }: CommandNeeds,
  test: (frame: Frame) => boolean,
  description: string,
): Promise<number> {
  const frame = await settle(() => debuggee.stack().find(test));
  if (!frame) throw new LdbError(`this thread has no frame ${description}; t lists them`);
  return frame.index;
}

/** The number of the frame that is `N`, `level N`, `function NAME` or `address ADDRESS`. */
export async function frameNamed(parts: CommandNeeds, text: string): Promise<number> {
  const [word, rest] = firstWord(text);
  const is = (keyword: string): boolean => keyword.startsWith(word);
  if (is('function')) {
    const name = required(rest, 'frame function NAME');
    return innermostThat(parts, (frame) => frame.name === name, `of ${name}`);
  }
  if (is('address')) {
    const address = await parts.values.integer(required(rest, 'frame address ADDRESS'));
    const isAt = ({ machine }: Frame): boolean => attempt(() => machine.cfa()) === address;
    return innermostThat(parts, isAt, `at ${hex(address)}`);
  }
  const index = await numberArgument(parts, is('level') ? rest : text, "a frame's number", 0);
  const { length } = await walk(parts, index + 1);
  if (index >= length)
    throw new LdbError(`there is no frame ${index}; the outermost is ${length - 1}`);
  return index;
}

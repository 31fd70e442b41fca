// The `info` command, and the table of its topics.

import { LdbError } from '../../base/errors.ts';
import { findNamed, RELEASED_TOPICS } from './abbreviations.ts';
import { breakpointTopics } from './breakpoint-lists.ts';
import { type Command, firstWord } from './command.ts';
import { processesCommand } from './inferiors.ts';
import { frameTopics } from './info-frame.ts';
import { processTopics } from './info-process.ts';
import { sourceTopics } from './info-source.ts';
import { symbolTopics } from './info-symbols.ts';
import { whyTopicIsLacking } from './lacking.ts';
import { skipTopic } from './skips.ts';
import { threadsCommand } from './threads.ts';

/** A topic with no `usage` takes no arguments, and is not run if it is given some. */
export const INFO_TOPICS: Command[] = [
  ...frameTopics,
  ...symbolTopics,
  ...sourceTopics,
  ...processTopics,
  ...breakpointTopics,
  { ...threadsCommand, summary: 'As threads.' },
  { ...processesCommand, names: ['inferiors', 'processes'], summary: 'As processes.' },
  skipTopic,
];

export function findTopic(word: string): Command {
  const topic = findNamed(word, INFO_TOPICS, RELEASED_TOPICS);
  if (topic) return topic;
  const known = INFO_TOPICS.map(({ names }) => names[0]).sort();
  throw new LdbError(whyTopicIsLacking(word) ?? `info takes one of: ${known.join(', ')}`);
}

export const infoCommand: Command = {
  names: ['info'],
  usage: 'TOPIC',
  whileRunning: /^(b|br|break|breakpoints|watchpoints)\b/,
  summary: 'Show locals, args, functions, variables, types and more.',
  run({ parts, text }) {
    const [word, rest] = firstWord(text);
    const topic = findTopic(word);
    if (rest && !topic.usage)
      throw new LdbError(`info ${topic.names[0]} takes no arguments, but was given ${rest}`);
    return topic.run({ parts, text: rest, format: '' });
  },
};

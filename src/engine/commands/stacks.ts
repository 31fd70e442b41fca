// `stacks`: the stacks of every thread of every process, merged.

import { LdbError } from '../../base/errors.ts';
import { equalStacks } from '../views/equal-stacks.ts';
import { processesText, processNameOf } from '../views/members.ts';
import { type StackTreeRow, stackTree } from '../views/stack-tree.ts';
import type { Command, CommandNeeds } from './command.ts';

const rowText = ({ indent, text, place, who }: StackTreeRow): string =>
  `${indent}${text}${place && ` (${place})`}${who ? `  [${who}]` : ''}`;

async function showStacks(parts: CommandNeeds, isFull: boolean): Promise<void> {
  const { group, reporter } = parts;
  if (group.live.length === 0) parts.debuggee.live(); // which says how to get a process
  const stacks = await equalStacks(parts);
  const lines = stackTree(stacks, group.isSeveral, isFull).map(rowText);
  const shown = new Set(stacks.flatMap(({ members }) => members.map(({ process }) => process)));
  const missing = group.live
    .map(({ debuggee }) => processNameOf(debuggee))
    .filter(({ process }) => !shown.has(process));
  if (missing.length > 0) lines.push(`(no answer)  [${processesText(missing)}]`);
  const groups = stacks.map(({ frames, members, why }) => {
    return { frames, members, complete: !why, ...(why && { why }) };
  });
  reporter.emit({ type: 'stacks', groups, ...(missing.length > 0 && { missing }) }, lines);
}

export const stacksCommand: Command = {
  names: ['stacks'],
  usage: '[-full]',
  summary: 'Merge the stacks of all threads and processes into a tree. -full folds no frames.',
  run({ parts, text }) {
    if (!/^(-?full)?$/.test(text)) throw new LdbError('usage: stacks [-full]');
    return showStacks(parts, !!text);
  },
};

// `save breakpoints`: the breakpoints as a script that makes them again.

import { writeFileSync } from 'node:fs';
import { hex } from '../../base/bytes.ts';
import { LdbError, systemCause } from '../../base/errors.ts';
import { plural } from '../../base/text.ts';
import type { Breakpoint } from '../breakpoints/breakpoint.ts';
import { CodeBreakpoint } from '../breakpoints/code-breakpoint.ts';
import { Watchpoint } from '../breakpoints/watchpoint.ts';
import { fileArgument } from './arguments.ts';
import { type Command, type CommandNeeds, firstWord } from './command.ts';

/** What the user typed may have depended on where the program was. */
function placeText({ debuggee }: CommandNeeds, { location, spots }: CodeBreakpoint): string {
  if (location.kind === 'line') {
    const { file, line, column } = location;
    return `${/^[\w./+-]+$/.test(file) ? file : `"${file}"`}:${line}${column ? `,${column}` : ''}`;
  }
  const [spot] = spots;
  if (location.kind !== 'address' || !spot) return location.text;
  const name = debuggee.linker.addressName(spot.address) ?? '';
  return /^\w+(\+\w+)?$/.test(name) ? `*(char *)&${name}` : `*${hex(spot.address)}`;
}

function makingCommand(parts: CommandNeeds, breakpoint: Breakpoint): string {
  const { kind, isTemporary, isHardware, locationText } = breakpoint;
  const name = `${isTemporary ? 't' : ''}${isHardware ? 'h' : ''}${kind}`;
  if (breakpoint instanceof CodeBreakpoint) {
    const { text } = breakpoint.trace ?? {};
    return `${name} ${placeText(parts, breakpoint)}${text ? `, ${text}` : ''}`;
  }
  const isByAddress =
    breakpoint instanceof Watchpoint && breakpoint.fixedAt !== undefined && !breakpoint.home;
  return `${name} ${isByAddress ? '-l ' : ''}${locationText}`;
}

function scriptFor(parts: CommandNeeds, breakpoint: Breakpoint): string[] {
  const { thread, condition, skips, stopsLeft, actions, enabled } = breakpoint;
  const only = thread === undefined ? '' : ` thread ${thread}`;
  const first = makingCommand(parts, breakpoint) + only + (condition ? ` if ${condition}` : '');
  return [
    // A file's name or a nub's note could hold a line break, and after it any command.
    first.replace(/[\r\n]|\\$/g, ' '),
    ...(skips > 0 ? [`  ignore $bpnum ${Number(skips)}`] : []),
    ...(actions.length > 0 ? ['  commands', ...actions.map((line) => `    ${line}`), '  end'] : []),
    ...(stopsLeft ? [`  enable count ${Number(stopsLeft)} $bpnum`] : []),
    ...(enabled ? [] : ['  disable $bpnum']),
  ];
}

export const saveCommand: Command = {
  names: ['save'],
  usage: 'breakpoints FILE',
  summary: 'Write the breakpoints to a file as commands, for source to run.',
  whileRunning: true,
  run({ parts, text }) {
    const [what, rest] = firstWord(text);
    const isUnderstood = !!what && 'breakpoints'.startsWith(what);
    const path = fileArgument(isUnderstood ? rest : '', 'save breakpoints FILE');
    const { all } = parts.breakpoints;
    if (all.length === 0) throw new LdbError('there are no breakpoints to save');
    try {
      writeFileSync(path, `${all.flatMap((each) => scriptFor(parts, each)).join('\n')}\n`);
    } catch (error) {
      throw new LdbError(`cannot write ${path}: ${systemCause(error)}`);
    }
    parts.reporter.say(`saved ${plural(all.length, 'breakpoint')} in ${path}`);
  },
};

// The topics of `info` that are about the focus's frame.

import { hex } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { Absolute } from '../../memory/location.ts';
import type { Line } from '../records/reports.ts';
import type { MachineFrame } from '../stack/machine-frame.ts';
import { frameText, variablesOf } from '../values/describe.ts';
import { type Command, type CommandNeeds, integerArgument } from './command.ts';
import { showRegisters } from './machine.ts';
import { stackCommands } from './stack.ts';
import { FILTER_USAGE, parseFilter, passes } from './symbol-filter.ts';

async function showVariables(
  { debuggee, values, reporter }: CommandNeeds,
  kind: 'arguments' | 'locals',
  text: string,
): Promise<void> {
  const filter = parseFilter(text);
  const frame = await debuggee.focusFrame();
  if (!frame.layer && !filter.isQuiet) throw new LdbError('this frame has no debug information');
  const lines: Line[] = [];
  for (const symbol of variablesOf(frame, kind))
    if (passes(filter, symbol)) lines.push(await values.variable(frame.memory, symbol));
  const none = text ? `no ${kind} match` : `no ${kind}`;
  reporter.sayAll(lines.length > 0 || filter.isQuiet ? lines : [none]);
}

/** Where a frame keeps its caller's registers. May throw Pending. */
function savedRegisters(frame: MachineFrame): string[] {
  return frame.stack.program.machine.registers.flatMap(({ name, number }) => {
    const place = attempt(() => frame.saved(number));
    return place instanceof Absolute && place.space === 'd' ? `${name} at ${place}` : [];
  });
}

async function showFrame(
  { debuggee, reporter, values }: CommandNeeds,
  text: string,
): Promise<void> {
  const focus = await debuggee.focusFrame();
  const number = text.replace(/^level\s+/, '');
  const index = text ? integerArgument(number, "the frame's number") : focus.index;
  const frame = await settle(() => debuggee.stack().at(index));
  if (!frame) throw new LdbError(`there is no frame ${index}`);
  const { machine } = frame;
  const facts = await settle(() => {
    const caller = machine.stack.returnsTo(machine);
    const cfa = machine.link?.cfa;
    return [
      `pc ${hex(machine.pc)}`,
      cfa && `frame at ${hex(cfa)}`,
      caller && `returns to ${hex(caller.pc)}`,
      `found by ${frame.record.method}`,
    ];
  });
  const saved = machine.isTail ? [] : await settle(() => savedRegisters(machine));
  reporter.say(
    await frameText(values, frame, index === focus.index),
    facts.filter(Boolean).join(', '),
    ...(saved.length > 0 ? [`saved ${saved.join(', ')}`] : []),
  );
}

const registersTopic = (name: string, group: string): Command => ({
  names: [name],
  usage: '[NAME…]',
  summary: `As registers ${group}.`,
  run: ({ parts, text }) => showRegisters(parts, text || group),
});

export const frameTopics: Command[] = [
  {
    names: ['locals'],
    usage: FILTER_USAGE,
    summary: "The focus's local variables.",
    run: ({ parts, text }) => showVariables(parts, 'locals', text),
  },
  {
    names: ['args'],
    usage: FILTER_USAGE,
    summary: "The focus's arguments.",
    run: ({ parts, text }) => showVariables(parts, 'arguments', text),
  },
  {
    names: ['registers', 'r'],
    usage: '[NAME…]',
    summary: 'As registers.',
    run: ({ parts, text }) => showRegisters(parts, text),
  },
  registersTopic('all-registers', 'all'),
  registersTopic('float', 'float'),
  registersTopic('vector', 'vector'),
  {
    names: ['frame', 'f'],
    usage: '[N]',
    summary: 'Where the focus or a frame lies, how it was found, and what it has saved.',
    run: ({ parts, text }) => showFrame(parts, text),
  },
  {
    names: ['stack', 's'],
    usage: '[COUNT]',
    summary: 'As t.',
    run: (invocation) => stackCommands.find(({ names }) => names.includes('bt'))?.run(invocation),
  },
  {
    names: ['display'],
    summary: 'The displays.',
    run({ parts: { displays, reporter } }) {
      const lines = displays.all.map(({ id, expression, format, isDisabled }) => {
        return `${id}: ${format && `/${format} `}${expression}${isDisabled ? ' (disabled)' : ''}`;
      });
      reporter.sayAll(lines.length > 0 ? lines : ['no displays']);
    },
  },
];

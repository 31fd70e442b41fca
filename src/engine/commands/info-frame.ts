// The topics of `info` that are about the focus's frame.

import { hex } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { Line } from '../records/reports.ts';
import { frameText, variablesOf } from '../values/describe.ts';
import type { Command, CommandNeeds } from './command.ts';
import { showRegisters } from './machine.ts';

async function showVariables(parts: CommandNeeds, kind: 'arguments' | 'locals'): Promise<void> {
  const { debuggee, values, reporter } = parts;
  const frame = await debuggee.focusFrame();
  if (!frame.layer) throw new LdbError('this frame has no debug information');
  const lines: Line[] = [];
  for (const symbol of variablesOf(frame, kind))
    lines.push(await values.variable(frame.memory, symbol));
  reporter.sayAll(lines.length > 0 ? lines : [`no ${kind}`]);
}

async function showFrame(parts: CommandNeeds): Promise<void> {
  const { debuggee, reporter, values } = parts;
  const frame = await debuggee.focusFrame();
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
  reporter.say(await frameText(values, frame, true), facts.filter(Boolean).join(', '));
}

export const frameTopics: Command[] = [
  {
    names: ['locals'],
    summary: "The focus's local variables.",
    run: ({ parts }) => showVariables(parts, 'locals'),
  },
  {
    names: ['args'],
    summary: "The focus's arguments.",
    run: ({ parts }) => showVariables(parts, 'arguments'),
  },
  {
    names: ['registers', 'r'],
    usage: '[NAME…]',
    summary: 'As registers.',
    run: ({ parts, text }) => showRegisters(parts, text),
  },
  {
    names: ['all-registers'],
    summary: 'As registers all.',
    run: ({ parts }) => showRegisters(parts, 'all'),
  },
  {
    names: ['frame', 'f'],
    summary: 'Where the focus lies, and how it was found.',
    run: ({ parts }) => showFrame(parts),
  },
  {
    names: ['display'],
    summary: 'The displays.',
    run({ parts: { displays, reporter } }) {
      const lines = displays.all.map(({ id, expression }) => `${id}: ${expression}`);
      reporter.sayAll(lines.length > 0 ? lines : ['no displays']);
    },
  },
];

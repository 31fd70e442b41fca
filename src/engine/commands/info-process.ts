// The topics of `info` that are about the process and its files.

import { hex } from '../../base/bytes.ts';
import { columns } from '../../base/text.ts';
import type { Command, CommandNeeds } from './command.ts';
import { showSignals } from './resume.ts';

function listLibraries({ debuggee, reporter }: CommandNeeds): void {
  const rows = debuggee.linker.modules.map((module) => {
    const start = module.loaded(module.extent()[0]?.[0] ?? 0);
    return [hex(start), module.elf.path, module.table ? '' : '(no debug information)'];
  });
  reporter.sayAll(columns(rows));
}

export const processTopics: Command[] = [
  {
    names: ['signals', 'handle'],
    summary: 'What ldb does about each signal.',
    run: ({ parts }) => showSignals(parts),
  },
  {
    names: ['sharedlibrary', 'libraries'],
    summary: 'What is loaded, and where.',
    run: ({ parts }) => listLibraries(parts),
  },
  {
    names: ['process', 'program'],
    summary: "The process's id.",
    run: ({ parts: { reporter, debuggee } }) =>
      reporter.say(`process ${debuggee.live().pid}, ${debuggee.linker.main.elf.path}`),
  },
];

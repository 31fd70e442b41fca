// `gcore`: saving a stopped process as a core file.

import { LdbError } from '../../base/errors.ts';
import { replaceFile } from '../../base/large-files.ts';
import { writeCore } from '../core-dump/writer.ts';
import { ProcFolder } from '../target/proc-folder.ts';
import { takeFileName } from './arguments.ts';
import type { Command } from './command.ts';
import { withPagesUnwatched } from './info-process.ts';

export const gcoreCommand: Command = {
  names: ['gcore', 'generate-core-file'],
  usage: '[FILE]',
  summary: 'Save the process as a core file, by default core.PID, and leave it as it is.',
  async run({ parts, text }) {
    const { debuggee, queue, reporter } = parts;
    const [given, rest] = takeFileName(text);
    if (rest) throw new LdbError('usage: gcore [FILE]');
    const process = debuggee.live();
    if (process.origin === 'core') throw new LdbError('this is a core file already');
    await debuggee.focusFrame();
    const folder = await ProcFolder.of(process.wire);
    if (!folder)
      throw new LdbError("ldb cannot read this target's /proc, and so cannot tell what is mapped");
    const path = given || `core.${process.pid}`;
    await replaceFile(path, async (file) => {
      const write = () => writeCore(process, folder, file, () => queue.checkCancelled());
      for (const warning of await withPagesUnwatched(parts, write)) reporter.warn(warning);
    });
    reporter.say(`saved the core file ${path}`);
  },
};

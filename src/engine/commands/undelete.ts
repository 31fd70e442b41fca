// Bringing back deleted breakpoints, with their numbers, conditions and all else that they had.

import { LdbError } from '../../base/errors.ts';
import type { BreakpointTable } from '../breakpoints/table.ts';
import { Watchpoint } from '../breakpoints/watchpoint.ts';
import { type Command, integerArgument } from './command.ts';

type Deletion = BreakpointTable['deleted'][number];

/** Takes off the record one breakpoint, or with no number all that the last deletion removed. */
function takeDeleted({ deleted }: BreakpointTable, text: string): Deletion {
  const id = text ? integerArgument(text, "a breakpoint's number", 1) : undefined;
  for (const deletion of deleted.toReversed()) {
    const index = deletion.findIndex(({ breakpoint }) => id === undefined || breakpoint.id === id);
    if (index >= 0) return id === undefined ? deletion.splice(0) : deletion.splice(index, 1);
  }
  throw new LdbError(id ? `breakpoint ${id} has not been deleted` : 'no breakpoint is deleted');
}

export const undeleteCommand: Command = {
  names: ['undelete'],
  usage: '[N]',
  summary: 'Bring back a deleted breakpoint as it was; alone, those that were deleted last.',
  whileRunning: true,
  async run({ parts: { breakpoints, reporter, debuggee }, text }) {
    for (const { breakpoint, wasEnabled } of takeDeleted(breakpoints.table, text)) {
      breakpoint.enabled = wasEnabled;
      if (breakpoint.copies.size === 0) {
        reporter.fail(new LdbError(`[${breakpoint.id}] was for a process that has been removed`));
        continue;
      }
      const isWatch = breakpoint instanceof Watchpoint;
      // A local's frame may have ended, and a value cannot be read while the program runs.
      if (isWatch && (breakpoint.home || debuggee.isRunningLong)) {
        reporter.fail(new LdbError(`set this one again with watch: ${breakpoint.describe()}`));
        continue;
      }
      // After `resume` the numbers are an earlier debugger's.
      if (breakpoints.all.some(({ id }) => id === breakpoint.id))
        breakpoint.id = ++breakpoints.table.lastId;
      breakpoints.table.insert(breakpoint);
      for (const copy of breakpoint.copies.values()) await copy.resolve();
      await breakpoints.update([...breakpoint.copies.values()].slice(0, 1));
      reporter.say(breakpoints.numbered(breakpoint.id).describe());
    }
  },
};

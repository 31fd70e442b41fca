// Taking an inferior out of its group.

import { LdbError } from '../../base/errors.ts';
import type { BreakpointSet } from '../breakpoints/set.ts';
import type { Note } from '../persistence/note.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Group } from '../target/group.ts';
import type { Lifecycle } from './lifecycle.ts';

export interface RemovalNeeds {
  group: Group;
  debuggee: Debuggee;
  breakpoints: BreakpointSet;
  note: Note;
  lifecycle: Lifecycle;
}

export function checkRemovable({ debuggee }: RemovalNeeds): void {
  const { process, number, title } = debuggee;
  if (process && process.origin !== 'core')
    throw new LdbError(`${title} is alive; first kill or detach it, as by kill process ${number}`);
}

/** It must have no process, though it may have a core, and must not be the last. */
export async function removeInferior(inferior: RemovalNeeds): Promise<void> {
  const { group, debuggee, breakpoints, note, lifecycle } = inferior;
  checkRemovable(inferior);
  await lifecycle.release();
  await breakpoints.close();
  group.remove(inferior);
  note.close();
  lifecycle.close();
  debuggee.program?.close();
}

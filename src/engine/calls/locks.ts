// Whether abandoning a call may leave a library's lock held.

import type { Frame } from '../stack/frame.ts';
import type { Stack } from '../stack/stack.ts';

/** A call's frames are sought among this many. */
const SEARCH_DEPTH = 1000;

/** Code that was not built with the program. A static program has its libraries inside it. */
function isInLibrary({ machine: { site, stack }, layer, isMarker }: Frame): boolean {
  const { main } = stack.program.linker;
  if (!site.module || isMarker || (layer && site.module.hasOwnDebugInfo)) return false;
  return site.module !== main || (main.hasOwnDebugInfo && !main.elf.interpreter());
}

/** What to warn of if the newest call on a stack is inside a library, even by way of a callback.
 * It names the function by which the library was entered. May throw Pending. */
export function lockWarning(stack: Stack): string | undefined {
  let entry: Frame | undefined;
  for (let index = 0; index < SEARCH_DEPTH; index++) {
    const frame = stack.at(index);
    if (!frame || frame.machine.call) break;
    if (isInLibrary(frame)) entry = frame;
  }
  const module = entry?.machine.site.module;
  if (!entry || !module) return undefined;
  const library = module === stack.program.linker.main ? 'a library' : module.name;
  return (
    `the call was stopped inside ${entry.name ?? 'code'} of ${library}, which may hold a lock; ` +
    'nothing will release it now, so the program may hang'
  );
}

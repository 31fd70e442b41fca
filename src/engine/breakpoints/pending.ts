// Whether a breakpoint whose location nothing loaded has may wait for a library.

import { attempt, LdbError } from '../../base/errors.ts';
import { ElfFile } from '../../symbols/elf/file.ts';
import { Linker } from '../../symbols/linker.ts';
import { mayLoadMore, neededLibraries } from '../../symbols/needed.ts';
import type { BreakpointNeeds } from './breakpoint.ts';
import { type CodeLocation, findSpots, whyNotFound } from './location.ts';

/** Whether a library that is not loaded yet has the location, or could have. */
export function chanceOfLoading(
  parts: BreakpointNeeds,
  location: CodeLocation,
): 'certain' | 'possible' | 'none' {
  const { linker, process } = parts.debuggee;
  const { settings } = parts;
  const { path, readFrom } = linker.main.elf;
  // Before the program has started, its libraries are found as the dynamic linker would.
  // If its file can no longer be opened, there is no preview.
  const preview = process?.libraries.isReady
    ? undefined
    : attempt(() => new Linker(ElfFile.open(path, readFrom), linker.options));
  try {
    const needed =
      preview && neededLibraries(preview, settings.environment.get('LD_LIBRARY_PATH') ?? '');
    preview?.setModules(needed?.libraries ?? []);
    if (preview && findSpots(preview, location).length > 0) return 'certain';
    const isListPartial = needed?.isComplete === false || settings.environment.has('LD_PRELOAD');
    const [ownModules] = (preview ?? linker).ranks();
    // A child may go on to run any program.
    if (settings.followChild === 'both') return 'possible';
    return isListPartial || ownModules.some(mayLoadMore) ? 'possible' : 'none';
  } finally {
    preview?.close();
  }
}

/** Refuses a location that nothing loaded has, unless it may wait for a library. */
export function checkMayBePending(parts: BreakpointNeeds, location: CodeLocation): void {
  const { settings } = parts;
  const chance = chanceOfLoading(parts, location);
  if (chance === 'certain') return;
  const why = whyNotFound(parts, location);
  const allowed = settings.pendingBreakpoints;
  if (allowed === 'off' || (allowed === 'auto' && chance === 'none')) throw new LdbError(why);
  parts.reporter.say(`so far ${why}`);
}

// `npm run patchable [-- PROGRAM…]`: at what share of a program's lines a condition can be patched,
// and why not at the rest. A line counts if a patch can go at every place that `b` chooses for it.

import { Unpatchable } from '../src/arch/patch.ts';
import { attempt } from '../src/base/errors.ts';
import { cached } from '../src/base/lazy.ts';
import { patchSite } from '../src/engine/machine/patch-site.ts';
import { buildParts } from '../src/engine/parts.ts';
import { Session } from '../src/engine/session.ts';
import { lineSpots } from '../src/symbols/line-spots.ts';
import type { Linker } from '../src/symbols/linker.ts';
import type { Unit } from '../src/symbols/table/unit.ts';
import { install } from './packages.ts';

/** One line in this many is tried. */
const STRIDE = Number(process.env.STRIDE ?? 10);
const SKIPPING = { thread: undefined, test: new Uint8Array(), skips: 1, values: undefined };

/** By source file: the units with code from it, and the lines that have a statement. */
function linesOf({ main }: Linker): Map<string, { units: Set<Unit>; lines: Set<number> }> {
  const files = new Map<string, { units: Set<Unit>; lines: Set<number> }>();
  for (const unit of main.table?.units() ?? []) {
    for (const { file, line, isStatement } of unit.lines.within([1, Number.MAX_SAFE_INTEGER])) {
      if (!isStatement) continue;
      const known = cached(files, file, () => ({
        units: new Set<Unit>(),
        lines: new Set<number>(),
      }));
      known.units.add(unit);
      known.lines.add(line);
    }
  }
  return files;
}

const percent = (part: number, whole: number): string => `${((100 * part) / whole).toFixed(1)}%`;

async function measure(linker: Linker): Promise<void> {
  const patcher = await linker.machine.patcher?.();
  if (!patcher) throw new Error(`there are no patches for ${linker.machine.name}`);
  const whyTrap = (address: bigint): string[] => {
    try {
      patcher(
        patchSite(linker, address, () => undefined),
        SKIPPING,
      );
      return [];
    } catch (error) {
      if (!(error instanceof Unpatchable)) throw error;
      return [error.message.replace(/0x\w+/, 'X')];
    }
  };
  const counts = { seen: 0, lines: 0, patchedLines: 0, places: 0, patchedPlaces: 0 };
  const reasons = new Map<string, number>();
  for (const [path, { units, lines }] of linesOf(linker)) {
    for (const line of [...lines].filter(() => counts.seen++ % STRIDE === 0)) {
      const spots = attempt(() => lineSpots(linker, { path, units: [...units] }, line)) ?? [];
      if (spots.length === 0) continue;
      const refusals = spots.flatMap(({ address }) => whyTrap(address));
      const [reason] = refusals;
      counts.lines++;
      counts.places += spots.length;
      counts.patchedPlaces += spots.length - refusals.length;
      if (reason) reasons.set(reason, (reasons.get(reason) ?? 0) + 1);
      else counts.patchedLines++;
    }
  }
  const { lines, patchedLines, places, patchedPlaces } = counts;
  console.log(`${linker.main.name}: ${percent(patchedLines, lines)} of ${lines} lines`);
  console.log(`  ${percent(patchedPlaces, places)} of their ${places} places`);
  for (const [reason, count] of [...reasons].sort((a, b) => b[1] - a[1]))
    console.log(`  ${percent(count, lines)} of lines: ${reason}`);
}

const named = process.argv.slice(2);
if (named.length === 0 && install(['python3.11-dbg']).length > 0) process.exit(1);
for (const program of named.length > 0 ? named : ['/usr/bin/python3.11d', '/usr/bin/python3.11']) {
  const parts = buildParts({ wantsText: false });
  const session = new Session(parts.options, parts);
  await session.execute(`target ${program}`);
  await measure(parts.debuggee.linker);
  await session.close();
}

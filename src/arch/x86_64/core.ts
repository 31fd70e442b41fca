// x86-64's registers in a core file.

import { toUnsigned } from '../../base/bytes.ts';
import type { RegisterValues } from '../../memory/registers.ts';
import { type CoreSets, SET } from '../machine.ts';
import { blankSets, range } from '../registers.ts';
import { FTW, SHORT_FTW } from '../x86/state.ts';
import { blankArea } from './xsave.ts';

const EMPTY_TAG = 3n;

/** A stub gives the x87's full tag word. A core has one bit for each register, set if it is in use. */
function abridgeTags(values: RegisterValues): void {
  const full = values.get(FTW);
  if (!full) return;
  const tags = toUnsigned(full, true);
  const inUse = range(0, 7).filter((i) => ((tags >> BigInt(2 * i)) & EMPTY_TAG) !== EMPTY_TAG);
  values.delete(FTW);
  values.set(
    SHORT_FTW,
    Uint8Array.of(
      inUse.reduce((bits, i) => bits | (1 << i), 0),
      0,
    ),
  );
}

export const CORE_SETS: CoreSets = {
  otherSets: [SET.extended],
  blankSets(values) {
    abridgeTags(values);
    const sets = blankSets({ [SET.general]: 216, [SET.float]: 512 });
    const area = blankArea(values);
    return area ? sets.set(SET.extended, area) : sets;
  },
};

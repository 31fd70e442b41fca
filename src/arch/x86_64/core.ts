// x86-64's registers in a core file.

import { type CoreSets, SET } from '../machine.ts';
import { blankSets } from '../registers.ts';
import { addShortTags, FTW } from '../x86/state.ts';
import { blankArea, withIntelOffsets } from './xsave.ts';

export const CORE_SETS: CoreSets = {
  otherSets: [SET.extended],
  portable: (set, bytes) => (set === SET.extended ? withIntelOffsets(bytes) : bytes),
  blankSets(values) {
    addShortTags(values);
    values.delete(FTW);
    const sets = blankSets({ [SET.general]: 216, [SET.float]: 512 });
    const area = blankArea(values);
    return area ? sets.set(SET.extended, area) : sets;
  },
};

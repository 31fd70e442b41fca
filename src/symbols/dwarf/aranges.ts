// .debug_aranges: which unit holds the code at an address.

import { roundUp } from '../../base/bytes.ts';
import { attempt } from '../../base/errors.ts';
import type { Range } from '../elf/ranges.ts';
import type { DwarfFile } from './file.ts';
import { openUnit } from './forms.ts';

/** Each range with its unit's offset. clang leaves the section out, so it may lack some units. */
export function readAranges(file: DwarfFile): [Range, number][] {
  const ranges: [Range, number][] = [];
  // After damage, the units that are not yet listed are found by their own ranges.
  attempt(() => {
    for (const c = file.cursor('aranges'); !c.done; ) {
      const start = c.at;
      const { body, offsetSize } = openUnit(c);
      body.skip(2);
      const unit = body.unsigned(offsetSize);
      const size = Math.max(body.u8(), 1);
      body.at = start + roundUp(body.at + 1 - start, 2 * size);
      while (body.at + 2 * size <= body.end) {
        const low = file.elf.addresses.read(body, size);
        const length = body.unsigned(size);
        if (length > 0 && file.elf.isCode(low)) ranges.push([[low, low + length], unit]);
      }
    }
  });
  return ranges;
}

// .debug_aranges: which unit holds the code at an address.

import { roundUp } from '../../base/bytes.ts';
import { attempt } from '../../base/errors.ts';
import type { Range } from '../table/ranges.ts';
import type { DwarfFile } from './file.ts';
import { openUnit } from './forms.ts';

/** Ranges by the offset of their unit. clang leaves the section out, so it may lack some units. */
export function readAranges(file: DwarfFile): Map<number, Range[]> {
  const byUnit = new Map<number, Range[]>();
  attempt(() => {
    for (const c = file.cursor('aranges'); !c.done; ) {
      const start = c.at;
      const { body, offsetSize } = openUnit(c);
      body.skip(2);
      const unit = body.unsigned(offsetSize);
      const size = Math.max(body.u8(), 1);
      body.at = start + roundUp(body.at + 1 - start, 2 * size);
      const ranges: Range[] = [];
      while (body.at + 2 * size <= body.end) {
        const [low, length] = [body.unsigned(size), body.unsigned(size)];
        if (low > 1 && length > 0) ranges.push([low, low + length]);
      }
      byUnit.set(unit, ranges);
    }
  });
  return byUnit;
}

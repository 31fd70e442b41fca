// What the builders of dictionaries share for one module.

import { attempt } from '../../base/errors.ts';
import { cached } from '../../base/lazy.ts';
import type { Dict, Entries } from '../../ps/objects.ts';
import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import { decodeExpression } from '../dwarf/expression.ts';
import type { DwarfUnit } from '../dwarf/info.ts';
import { type LineHeader, readLineHeader } from '../dwarf/line.ts';
import { locationList } from '../dwarf/lists.ts';
import { big } from '../table/view.ts';
import { Where } from '../table/where.ts';
import type { DescribedModule } from './described-module.ts';
import { Liveness } from './liveness.ts';

export class Reader {
  private readonly headers = new Map<DwarfUnit, LineHeader | undefined>();
  private readonly built = new Map<DwarfUnit, Map<string, Map<number, Dict>>>();

  readonly liveness: Liveness;

  constructor(readonly module: DescribedModule) {
    this.liveness = new Liveness(module);
  }

  /** One dictionary for each entry and role, however it is reached. */
  once(die: Die, role: string, build: () => Dict): Dict {
    const roles = cached(this.built, die.unit, () => new Map<string, Map<number, Dict>>());
    const dicts = cached(roles, role, () => new Map<number, Dict>());
    return cached(dicts, die.offset, build);
  }

  lineHeader({ linked }: DwarfUnit): LineHeader | undefined {
    return cached(this.headers, linked, () => readLineHeader(linked));
  }

  /** The thesis's keys for a place in the source: `sourcefile`, `sourcey` and `sourcex`. */
  place(die: Die, prefix: 'source' | 'call'): Entries {
    const [file, line, column] =
      prefix === 'call'
        ? [AT.call_file, AT.call_line, AT.call_column]
        : [AT.decl_file, AT.decl_line, AT.decl_column];
    const path = (): string | undefined => {
      const holder = die.holder(file);
      // A damaged line table is reported when its lines are read.
      return (
        holder && attempt(() => this.lineHeader(holder.unit))?.files()[holder.number(file) ?? 0]
      );
    };
    return {
      [`${prefix}file`]: path,
      [`${prefix}y`]: () => big(die.holder(line)?.number(line)),
      [`${prefix}x`]: () => big(die.holder(column)?.number(column)),
    };
  }

  /** An attribute that is an expression or a location list. */
  where(die: Die, name: number): Where | undefined {
    if (!die.has(name)) return undefined;
    const { unit } = die;
    const block = die.block(name);
    const lists = block ? [[undefined, block, undefined] as const] : [...locationList(die, name)];
    const alternatives = lists.map(([range, c, views]) => {
      const stated = decodeExpression(c, unit.addressSize, unit);
      const isOnlyLocation = name === AT.location && die.tag === TAG.variable && !!block;
      const operations = this.liveness.location(die, stated, isOnlyLocation);
      return range ? { range, views, operations } : { operations };
    });
    return new Where(this.module, alternatives);
  }
}

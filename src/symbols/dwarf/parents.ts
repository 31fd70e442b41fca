// The entries around an entry. DWARF has no links upwards, so they are found from the root.

import { partitionPoint } from '../../base/bytes.ts';
import { cached } from '../../base/lazy.ts';
import { TAG } from './constants.ts';
import type { Die } from './die.ts';
import type { DwarfUnit } from './info.ts';

const CONTAINERS = [
  TAG.namespace,
  TAG.structure_type,
  TAG.class_type,
  TAG.union_type,
  TAG.enumeration_type,
  TAG.subprogram,
  TAG.inlined_subroutine,
  TAG.lexical_block,
];

interface Extent {
  die: Die;
  end: number;
}

/** For each unit, by an entry's offset: those of its children that can hold declarations. */
const known = new WeakMap<DwarfUnit, Map<number, Extent[]>>();

function containersIn(parent: Die): Extent[] {
  const lists = cached(known, parent.unit, () => new Map<number, Extent[]>());
  return cached(lists, parent.offset, () =>
    [...parent.children(CONTAINERS)].map((die) => ({ die, end: die.treeEnd })),
  );
}

/** The nearest namespace, type, function or block around an entry. */
export function parentOf({ unit, offset }: Die): Die | undefined {
  let parent: Die | undefined;
  for (;;) {
    const list = containersIn(parent ?? unit.root());
    const last = list[partitionPoint(list.length, (i) => (list[i]?.die.offset ?? 0) < offset) - 1];
    if (!last || last.end <= offset) return parent;
    parent = last.die;
  }
}

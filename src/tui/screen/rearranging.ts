// The moves by which the user rearranges panes. Each gives new columns, or throws if it cannot.

import { LdbError } from '../../base/errors.ts';
import type { PaneName } from '../keymap/keymap.ts';
import { type Columns, type Group, holding, totalShare, without } from './arrangement.ts';

export const sideOf = ([left]: Columns, name: PaneName): 0 | 1 =>
  left.some(holding(name)) ? 0 : 1;

/** Where a pane's group is, and the columns that result from replacing the column that it is in. */
function locate(columns: Columns, name: PaneName) {
  const side = sideOf(columns, name);
  const groups = columns[side];
  const group = groups.find(holding(name));
  if (!group) throw new LdbError(`the ${name} pane stays beside the source`);
  const replaced = (column: Group[]): Columns =>
    side === 0 ? [column, columns[1]] : [columns[0], column];
  return { side, groups, group, index: groups.indexOf(group), replaced };
}

/** The index of the nearest group above or below that has a pane on screen; -1 if there is none. */
function neighbour(groups: Group[], index: number, by: 1 | -1, hidden: PaneName[]): number {
  const isShown = ({ panes }: Group, i: number): boolean =>
    (i - index) * by > 0 && panes.some((name) => !hidden.includes(name));
  return by > 0 ? groups.findIndex(isShown) : groups.findLastIndex(isShown);
}

export function movedAlong(
  columns: Columns,
  name: PaneName,
  by: 1 | -1,
  hidden: PaneName[],
): Columns {
  const { groups, group, index, replaced } = locate(columns, name);
  const to = neighbour(groups, index, by, hidden);
  if (to < 0) throw new LdbError(`the ${name} pane is at the ${by > 0 ? 'bottom' : 'top'}`);
  return replaced(groups.toSpliced(index, 1).toSpliced(to, 0, group));
}

/** To the bottom of the other column, where it gets an average share. */
export function movedAcross(columns: Columns, name: PaneName, to: 0 | 1): Columns {
  const { side, groups, group, index } = locate(columns, name);
  if (side === to) throw new LdbError(`the ${name} pane is on the ${to ? 'right' : 'left'}`);
  const others = columns[to];
  const joined = [...others, { ...group, share: totalShare(others) / others.length || 1 }];
  const left = groups.toSpliced(index, 1);
  return to === 0 ? [joined, left] : [left, joined];
}

/** Gives a tab a place of its own, below the group that it was in. */
export function splitOff(columns: Columns, name: PaneName): Columns {
  const { groups, group, index, replaced } = locate(columns, name);
  if (group.panes.length === 1) throw new LdbError(`the ${name} pane has a place of its own`);
  const share = group.share / 2;
  const rest = { panes: group.panes.filter((each) => each !== name), share };
  return replaced(groups.toSpliced(index, 1, rest, { panes: [name], share }));
}

/** Makes a pane a tab of the group above it, or else of the one below. */
export function madeTab(columns: Columns, name: PaneName, hidden: PaneName[]): Columns {
  if (name === 'Console') throw new LdbError('the console is always on screen, so it is no tab');
  const { groups, index, replaced } = locate(columns, name);
  const shunned: PaneName[] = [...hidden, 'Console'];
  const above = neighbour(groups, index, -1, shunned);
  const to = above >= 0 ? above : neighbour(groups, index, 1, shunned);
  const target = groups[to];
  if (!target) throw new LdbError('this column has no other pane to share a place with');
  const column = groups.flatMap((group) => {
    if (group === target) return { ...group, panes: [...group.panes, name] };
    return without([[group], []], [name])[0];
  });
  return replaced(column);
}

/** Gives a pane's group a fraction of what is on screen of its column. */
export function resized(
  columns: Columns,
  name: PaneName,
  fraction: number,
  hidden: PaneName[],
): Columns {
  const { side, groups, group, index, replaced } = locate(columns, name);
  const others = totalShare(without(columns, hidden)[side]) - group.share;
  return replaced(groups.with(index, { ...group, share: (others * fraction) / (1 - fraction) }));
}

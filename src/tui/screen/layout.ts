// Where each pane goes. It depends only on the terminal's size, so panes stay put while stepping.

import type { PaneName } from '../keymap/keymap.ts';

export const SMALLEST = { columns: 40, rows: 12 };

/** A rectangle, title included, that shows one of its panes at a time. */
export interface Slot {
  panes: PaneName[];
  x: number;
  y: number;
  width: number;
  height: number;
}

const MAIN: PaneName[] = ['Source', 'Program', 'Memory'];

/** Each slot's panes and its share of the height, for a tall side column and then shorter ones. */
const SIDES: { minHeight: number; slots: [PaneName[], number][] }[] = [
  {
    minHeight: 38,
    slots: [
      [['Variables'], 12],
      [['Stack'], 9],
      [['Registers'], 10],
      [['Breakpoints'], 6],
      [['Events'], 9],
    ],
  },
  {
    minHeight: 20,
    slots: [
      [['Variables'], 8],
      [['Stack'], 6],
      [['Registers'], 5],
      [['Breakpoints', 'Events'], 5],
    ],
  },
  {
    minHeight: 0,
    slots: [
      [['Variables', 'Registers'], 1],
      [['Stack', 'Breakpoints', 'Events'], 1],
    ],
  },
];

const ALL_SIDES: PaneName[] = ['Variables', 'Stack', 'Registers', 'Breakpoints', 'Events'];

function column(x: number, width: number, height: number, shares: [PaneName[], number][]): Slot[] {
  const total = shares.reduce((sum, [, share]) => sum + share, 0);
  let used = 0;
  return shares.map(([panes, share]) => {
    const y = Math.round((used * height) / total);
    used += share;
    return { panes, x, y: y + 1, width, height: Math.round((used * height) / total) - y };
  });
}

/** The first row is the status line and the last the hints. A line divides the columns. */
export function layOut(columns: number, rows: number, zoomed?: PaneName): Slot[] {
  const height = rows - 2;
  const aboveConsole = (panes: PaneName[], lines: number): [PaneName[], number][] => [
    [panes, height - lines],
    [['Console'], lines],
  ];
  if (zoomed === 'Console') return column(0, columns, height, [[['Console'], 1]]);
  if (zoomed) return column(0, columns, height, aboveConsole([zoomed], Math.min(6, height >> 1)));
  const lines = Math.max(4, Math.round(height * 0.31));
  if (columns < 72) return column(0, columns, height, aboveConsole([...MAIN, ...ALL_SIDES], lines));
  const side = Math.min(Math.round(columns * (columns < 120 ? 0.36 : 0.4)), 84);
  const { slots = [] } = SIDES.find(({ minHeight }) => height >= minHeight) ?? {};
  return [
    ...column(0, columns - side - 1, height, aboveConsole(MAIN, lines)),
    ...column(columns - side, side, height, slots),
  ];
}

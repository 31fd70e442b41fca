// The whole screen as an Ink tree.

import { Box } from 'ink';
import type { ReactNode } from 'react';
import type { PaneName } from '../keymap/keymap.ts';
import { remark } from '../panes/pane.ts';
import { SMALLEST } from '../screen/layout.ts';
import type { Screen, Shown } from '../screen/screen.ts';
import type { Point } from '../terminal/painter.ts';
import { type Row, span, wrap } from '../text/row.ts';
import { plainPrompt } from '../text/wording.ts';
import { numbered, statusRow, titleRow } from './bars.ts';
import { bottomRow } from './bottom-line.ts';
import { PromptLine, promptView } from './prompt-line.tsx';
import { Rows } from './rows.tsx';

const isTiny = ({ size }: Screen): boolean =>
  size.columns < SMALLEST.columns || size.rows < SMALLEST.rows;

const promptOf = ({ prompt, session, awaitsStop }: Screen, width: number) =>
  promptView(prompt, plainPrompt(session.status, awaitsStop), width);

/** What stands in for a pane's snapshot, in its title too, if that does not hold. */
function standIn(screen: Screen, { pane }: Shown): Row[] | undefined {
  const problem = screen.problems.get(pane);
  if (pane.needsStop && screen.session.status.isRunningLong) return remark('running…');
  if (pane.needsStop && screen.isOutdated(pane)) return remark('reading…');
  return problem ? wrap([span(problem, 'error')], pane.width) : undefined;
}

export function PaneView({ screen, slot }: { screen: Screen; slot: Shown }): ReactNode {
  const { pane, width } = slot;
  const instead = standIn(screen, slot);
  const body = instead ?? pane.rows();
  const subject = screen.subjectOf(pane);
  const gap = subject && pane.detail.length > 0 ? ' ' : '';
  const detail = subject ? [span(subject + gap, 'name'), ...pane.detail] : pane.detail;
  const heading = { isChosen: pane.isChosen, detail: instead ? [] : detail };
  const titleOf = (name: PaneName): string => numbered(name, screen.keymap);
  const others = slot.panes.filter((name) => name !== pane.name).map(titleOf);
  const title = titleRow(titleOf(pane.name), heading, others, width);
  return (
    <Box flexDirection="column" width={width} height={slot.height} flexShrink={0}>
      <Rows rows={[title, ...body]} width={width} height={Math.min(pane.height + 1, slot.height)} />
      {pane.name === 'Console' && <PromptLine {...promptOf(screen, width)} />}
    </Box>
  );
}

/** The divider's character where a pane's title line may meet it from either side. */
function junction(fromLeft: boolean, fromRight: boolean): string {
  if (fromLeft) return fromRight ? '┼' : '┤';
  return fromRight ? '├' : '│';
}

/** The line down the left of a slot. */
function Divider({ slot, all }: { slot: Shown; all: Shown[] }): ReactNode {
  const x = slot.x - 1;
  const rows = Array.from({ length: slot.height }, (_, i) => {
    const y = slot.y + i;
    const continues = i > 0 || all.some((each) => each.x === slot.x && each.y + each.height === y);
    const fromLeft = all.some((each) => each.x + each.width === x && each.y === y);
    return [span(continues ? junction(fromLeft, i === 0) : '┬', 'rule')];
  });
  return <Rows rows={rows} width={1} height={slot.height} />;
}

export function App({ screen }: { screen: Screen }): ReactNode {
  const { columns, rows } = screen.size;
  if (isTiny(screen)) {
    const advice = `The terminal is too small: ldb needs ${SMALLEST.columns}x${SMALLEST.rows}.`;
    return <Rows rows={wrap([span(advice)], columns)} width={columns} height={rows} />;
  }
  const { shown } = screen;
  return (
    <Box flexDirection="column" width={columns} height={rows}>
      <Rows rows={[statusRow(screen)]} width={columns} height={1} />
      <Box height={rows - 2}>
        {shown.map((slot) => (
          <Box
            key={slot.panes[0]}
            position="absolute"
            marginLeft={Math.max(slot.x - 1, 0)}
            marginTop={slot.y - 1}
          >
            {slot.x > 0 && <Divider slot={slot} all={shown} />}
            <PaneView screen={screen} slot={slot} />
          </Box>
        ))}
      </Box>
      <Rows rows={[bottomRow(screen)]} width={columns} height={1} />
    </Box>
  );
}

/** Where the terminal's own cursor shows: at an open prompt, or in the program's terminal. */
export function cursorOf(screen: Screen): Point | undefined {
  if (isTiny(screen)) return undefined;
  for (const { pane, x, y, width, height } of screen.shown) {
    const inProgram =
      pane === screen.panes.Program && !screen.prompt.question && screen.panes.Program.cursor;
    if (inProgram) return { x: x + inProgram.x, y: y + 1 + inProgram.y };
    const column = pane.name === 'Console' ? promptOf(screen, width).cursor : undefined;
    if (column !== undefined) return { x: x + column, y: y + height - 1 };
  }
  return undefined;
}

// The status line, and the line that titles a pane.

import { plural } from '../../base/text.ts';
import { digitOf, type Keymap, type PaneName } from '../keymap/keymap.ts';
import type { Pane } from '../panes/pane.ts';
import type { Screen } from '../screen/screen.ts';
import { type Row, rowWidth, type Span, span, spread } from '../text/row.ts';
import { plainEvent } from '../text/wording.ts';

type Status = Screen['session']['status'];

export function titleRow(
  title: string,
  pane: Pick<Pane, 'detail' | 'isChosen'>,
  others: string[],
  width: number,
): Row {
  const detail = pane.detail.length > 0 ? [...pane.detail, span(' ')] : [];
  const left = [
    span('─', 'rule'),
    span(` ${title} `, pane.isChosen ? 'chosenTitle' : 'title'),
    ...(pane.isChosen && detail.length > 0 ? [span(' ')] : []),
    ...detail,
  ];
  const fits = (text: string): boolean => rowWidth(left) + text.length + 1 < width;
  const tabs = [
    ` ${others.join('  ')} ─`,
    ` ${others.map((each) => each.slice(0, 5)).join(' ')} ─`,
    ` ${others.map((each) => each[0]).join(' ')} ─`,
  ].find(fits);
  const right = others.length > 0 && tabs ? tabs : '';
  return [
    ...left,
    span('─'.repeat(Math.max(0, width - rowWidth(left) - right.length)) + right, 'rule'),
  ];
}

/** A pane's name after the key that chooses it. */
export function numbered(name: PaneName, keymap: Keymap): string {
  const action = name === 'Processes' ? 'processes' : name === 'Stacks' && 'stacks';
  const key = action ? keymap.keysFor(action)[0] : digitOf(name);
  return `${key ?? ''} ${name}`.trim();
}

function stateSpan(
  { isRunningLong, process, state, isAnyLive }: Status,
  awaitsStop: boolean,
): Span {
  // Keys that resume are dropped until the stop has been told of, so it is not announced early.
  if (isRunningLong || (awaitsStop && process && state !== 'core'))
    return span(' running ', 'running');
  if (!process) return span(isAnyLive ? ' no process ' : ' not started ', 'idle');
  return span(state === 'core' ? ' core ' : ' stopped ', 'stopped');
}

/** What ldb is busy with, if that is worth saying. */
function workText({ session: { status }, isWorking, commands }: Screen): string {
  const background = status.downloads[0] ?? status.indexing;
  if (background !== undefined) return background;
  if (status.isRunningLong) return commands.hasWaiting ? 'commands are waiting' : '';
  return isWorking ? 'working… Ctrl-C cancels' : '';
}

/** The frame that is shown, unless it is the innermost, and why the program stopped. */
function stopSpans({ stop, focus }: Status): Row {
  if (!stop) return [];
  const said = stop.events[0]?.details?.said;
  const events = stop.events.map(({ text }) => plainEvent(text)).join(', ');
  // An assertion's text begins with the program's name and the place, which the panes show.
  const reason = said?.replace(/^.*?: (?=Assertion )/, '');
  return [
    span(focus.index > 0 ? ` frame ${focus.index} ` : '', 'name'),
    span(` ${events}${focus.thread === stop.thread ? '' : ` in thread ${stop.thread}`}`),
    span(reason ? `: ${reason}` : '', 'error'),
  ];
}

export function statusRow(screen: Screen): Row {
  const { session, size, awaitsStop } = screen;
  const { status } = session;
  const { process, focus, depth } = status;
  const calls = ` ${'>'.repeat(Math.min(depth + 1, 6))} ${plural(depth, 'suspended call')} `;
  const left = [
    span(' ldb ', 'strong'),
    span(`${status.name ?? ''} `),
    stateSpan(status, awaitsStop),
    span(status.title && ` ${status.title} `, 'name'),
    ...(depth ? [span(calls, 'nested')] : []),
    span(process?.hasThreads || focus.thread > 1 ? ` thread ${focus.thread} ` : '', 'name'),
    ...(status.isRunningLong || awaitsStop ? [] : stopSpans(status)),
  ];
  const work = workText(screen);
  return spread(left, [span(work && `${work} `, 'keyword')], size.columns, 30);
}

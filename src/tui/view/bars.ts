// The status line, the hints, and the line that titles a pane.

import { plural } from '../../base/text.ts';
import { digitOf, type Keymap, type PaneName } from '../keymap/keymap.ts';
import type { Hint, Pane } from '../panes/pane.ts';
import type { Screen } from '../screen/screen.ts';
import { type Row, rowWidth, type Span, span, spread } from '../text/row.ts';

type Status = Screen['session']['status'];

export function titleRow(title: string, pane: Pane, others: string[], width: number): Row {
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
  ].find(fits);
  const right = others.length > 0 && tabs ? tabs : '';
  return [
    ...left,
    span('─'.repeat(Math.max(0, width - rowWidth(left) - right.length)) + right, 'rule'),
  ];
}

export const numbered = (name: PaneName): string => `${digitOf(name) ?? ''} ${name}`.trim();

function stateSpan({ isRunningLong, process, state }: Status): Span {
  if (isRunningLong) return span(' running ', 'running');
  if (!process) return span(' not running ', 'idle');
  return span(state === 'core' ? ' core ' : ' stopped ', 'stopped');
}

/** What ldb is busy with, if that is worth saying. */
function workText(status: Status, isWorking: boolean): string {
  const background = status.downloads[0] ?? status.indexing;
  if (background !== undefined) return background;
  if (status.isRunningLong) return status.waitingCount > 1 ? 'commands are waiting' : '';
  return isWorking ? 'working… Ctrl-C cancels' : '';
}

export function statusRow({ session, size, isWorking }: Screen): Row {
  const { status } = session;
  const { process, focus, depth } = status;
  const events = status.isRunningLong ? [] : (status.stop?.events ?? []);
  const calls = ` ${'>'.repeat(Math.min(depth + 1, 6))} ${plural(depth, 'suspended call')} `;
  const left = [
    span(' ldb ', 'strong'),
    span(`${status.name ?? ''} `),
    stateSpan(status),
    ...(depth ? [span(calls, 'nested')] : []),
    span(process?.hasThreads || focus.thread > 1 ? ` thread ${focus.thread}` : '', 'name'),
    span(` ${events.map(({ text }) => text).join(', ')}`),
  ];
  const work = workText(status, isWorking);
  return spread(left, [span(work && `${work} `, 'keyword')], size.columns, 30);
}

export function hintRow(
  keymap: Keymap,
  group: string,
  hints: Hint[],
  always: Hint[],
  width: number,
): Row {
  const render = ([action, word]: Hint): Row => {
    const [key] = keymap.keysFor(action, group);
    return key ? [span(` ${key}`, 'key'), span(` ${word} `, 'faint')] : [];
  };
  const right = always.flatMap(render);
  const left: Row = [];
  for (const each of hints.map(render))
    if (rowWidth([...left, ...each, ...right]) < width) left.push(...each);
  return spread(left, right, width);
}

function stateHints({ session }: Screen): Hint[] {
  if (session.status.isRunningLong) return [['interrupt', 'stop']];
  if (session.status.state === 'core') return [['frame-out', 'caller']];
  if (!session.status.process)
    return [
      ['run', 'run'],
      ['next', 'start'],
    ];
  const steps: Hint[] = [
    ['next', 'next'],
    ['step', 'step'],
    ['finish', 'finish'],
  ];
  if (session.status.depth === 0) return [['continue', 'continue'], ...steps];
  return [
    ['continue', 'complete call'],
    ['unwind', 'unwind'],
    ['unwind-all', 'unwind all'],
    ...steps,
  ];
}

export function bottomRow(screen: Screen): Row {
  const { notice, prompt, pane, overlay } = screen;
  const say = (text: string): Row => [span(` ${text}`, 'faint')];
  if (notice) return [span(` ${notice}`, 'keyword')];
  if (prompt.question) {
    if (prompt.question.hint) return say(prompt.question.hint);
    if (overlay) return say('↑↓ choose  Enter open  Esc cancel');
    if (prompt.question.label) return say('Enter accept  Esc cancel');
    return say('Tab complete  ↑↓ history  Ctrl-R search  PageUp scroll  Esc close');
  }
  if (overlay) return say('↑↓ scroll  any other key closes');
  if (screen.panes.Program.takesKeys)
    return say('keys go to the program  Ctrl-] leave  Ctrl-C stop');
  const hints =
    pane.name === 'Source'
      ? [...stateHints(screen), ...pane.hints]
      : [...pane.hints, ...stateHints(screen)];
  const always: Hint[] = [
    ['prompt', 'command'],
    ['help', 'keys'],
    ['quit', 'quit'],
  ];
  return hintRow(screen.keymap, pane.name, hints, always, screen.size.columns);
}

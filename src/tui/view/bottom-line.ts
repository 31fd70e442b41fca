// The last line of the screen: a question, a remark, or hints of the keys that matter now.

import type { Keymap } from '../keymap/keymap.ts';
import { clamp, type Hint } from '../panes/pane.ts';
import type { Choice } from '../prompt/choice.ts';
import type { Screen } from '../screen/screen.ts';
import { fit, type Row, rowWidth, span, spread } from '../text/row.ts';

const ALWAYS: Hint[] = [
  ['prompt', 'command'],
  ['help', 'keys'],
  ['quit', 'quit'],
];
const CONSOLE_HINTS: Hint[] = [
  ['zoom', 'zoom'],
  ['search', 'search'],
  ['copy', 'copy'],
];

function hintSpans(keymap: Keymap, group: string, [action, word]: Hint): Row {
  const [key] = keymap.keysFor(action, group);
  return key ? [span(` ${key}`, 'key'), span(` ${word} `, 'faint')] : [];
}

export function hintRow(
  keymap: Keymap,
  group: string,
  hints: Hint[],
  always: Hint[],
  width: number,
): Row {
  const render = (hint: Hint): Row => hintSpans(keymap, group, hint);
  const right = always.flatMap(render);
  const left: Row = [];
  for (const each of hints.map(render))
    if (rowWidth([...left, ...each, ...right]) < width) left.push(...each);
  return spread(left, right, width);
}

function stateHints({ session }: Screen): Hint[] {
  if (session.status.isRunningLong) return [['interrupt', 'stop']];
  const top: Hint[] = session.status.focus.index > 0 ? [['top-frame', 'top frame']] : [];
  if (session.status.state === 'core') return [...top, ['frame-out', 'caller']];
  const others: Hint[] = session.status.isSeveral
    ? [
        ['process-after', 'process'],
        ['stacks', 'stacks'],
      ]
    : [];
  if (!session.status.process && session.status.isAnyLive)
    return [['continue', 'continue'], ...others];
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
  if (session.status.depth === 0) return [...top, ['continue', 'continue'], ...others, ...steps];
  return [
    ['continue', 'complete call'],
    ['unwind', 'unwind'],
    ['unwind-all', 'unwind all'],
    ...steps,
  ];
}

/** The answers matter more than the question, which is cut first. */
function choiceRow({ question, answers }: Choice, width: number): Row {
  const keys = answers.flatMap(({ key, meaning }) => [
    span(`  ${key}`, 'key'),
    span(` ${meaning}`),
  ]);
  const asked = [span(` ${question} `, 'running')];
  return [...fit(asked, clamp(width - rowWidth(keys), 12, rowWidth(asked))), ...keys];
}

export function bottomRow(screen: Screen): Row {
  const { notice, prompt, pane, overlay, session, keymap, programInput } = screen;
  const say = (text: string): Row => [span(` ${text}`, 'faint')];
  const { choice } = screen.commands;
  if (choice?.isShown) return choiceRow(choice, screen.size.columns);
  if (notice) return [span(` ${notice}`, 'keyword')];
  if (prompt.question) {
    if (prompt.question.hint) return say(prompt.question.hint);
    if (overlay) return say('↑↓ choose  Enter open  Esc cancel');
    if (prompt.question.label) return say('Enter accept  Esc cancel');
    if (session.status.openBlocks > 0) return say('end finishes the block  Esc abandons it');
    if (screen.chosen === 'Console' && !prompt.editor.text) {
      const rest = say('Tab next pane  ↑↓ history  PageUp scroll  Esc close');
      return [...CONSOLE_HINTS.flatMap((hint) => hintSpans(keymap, 'Console', hint)), ...rest];
    }
    return say('Tab complete  ↑↓ history  Ctrl-R search  PageUp scroll  Esc close');
  }
  if (overlay) return say('↑↓ scroll  any other key closes');
  if (screen.panes.Program.takesKeys) {
    const { leaveKey } = programInput;
    const stop = hintSpans(keymap, '', ['interrupt', 'stop']);
    return [...say(`keys go to the program  ${leaveKey ? `${leaveKey} leave ` : ''}`), ...stop];
  }
  if (programInput.hint) return [span(` ${programInput.hint} `, 'running')];
  if (pane.name === 'Program' && session.status.state === 'stopped') {
    const lead = span(" stopped, so keys are ldb's: ", 'keyword');
    const room = screen.size.columns - lead.text.length;
    return [lead, ...hintRow(keymap, pane.name, stateHints(screen), ALWAYS, room)];
  }
  const hints =
    pane.name === 'Source'
      ? [...stateHints(screen), ...pane.hints]
      : [...pane.hints, ...stateHints(screen)];
  return hintRow(keymap, pane.name, hints, ALWAYS, screen.size.columns);
}

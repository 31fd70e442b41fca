// The prompt's line: its label, and as much of the text as fits around the cursor.

import { Box } from 'ink';
import TextInput from 'ink-text-input';
import { type ReactNode, useContext } from 'react';
import type { Prompt } from '../prompt/prompt.ts';
import { fit, type Row, rowWidth, slice, span, widthOf } from '../text/row.ts';
import { Rows, ThemeContext } from './rows.tsx';

export interface PromptView {
  label: Row;
  text: string;
  /** Undefined while the prompt is closed. */
  cursor: number | undefined;
}

export function promptView(
  { question, sought, editor }: Prompt,
  usual: string,
  width: number,
): PromptView {
  // The state and the depth of calls matter more than the program's name.
  let words = usual.length < width * 0.6 ? usual : usual.replace(/^ldb .* \(/, '(');
  if (sought !== undefined) words = `history "${sought}":`;
  else if (question?.label) words = question.label + (question.label.endsWith('=') ? '' : ':');
  const whole = [span(`${words} `, question ? 'name' : 'faint')];
  const label = rowWidth(whole) > width * 0.6 ? fit(whole, Math.floor(width * 0.6)) : whole;
  const room = width - rowWidth(label) - 1;
  const reach = widthOf(span(editor.text.slice(0, editor.cursor)).text);
  const shift = Math.max(0, reach - room);
  const text = slice([span(editor.text)], shift, shift + room)[0]?.text ?? '';
  return { label, text, cursor: question && rowWidth(label) + reach - shift };
}

/** The field only shows the text. It would lose keys that arrive together, so Editor edits. */
export function PromptLine({ label, text }: PromptView): ReactNode {
  const value = useContext(ThemeContext).encode([span(text)]);
  return (
    <Box height={1} flexShrink={0}>
      <Rows rows={[label]} width={rowWidth(label)} height={1} />
      <TextInput value={value} focus={false} showCursor={false} onChange={() => {}} />
    </Box>
  );
}

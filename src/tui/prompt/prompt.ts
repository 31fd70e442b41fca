// The prompt: a command or the answer to a question, with history, search and completion.

import type { Completions } from '../../engine/index.ts';
import { Editor } from './editor.ts';
import type { History } from './history.ts';

export interface Question {
  label: string;
  /** Shown in place of the usual hints. */
  hint?: string;
  /** What is offered at first; if it is selected, typing replaces it. */
  text?: string;
  isSelected?: boolean;
  /** The start of a command whose argument the answer completes like. */
  completesAs?: string;
  answer(text: string): Promise<void> | void;
  /** Sees each key first, and says whether it took it. */
  intercept?(key: string): boolean;
  changed?(text: string): void;
  closed?(): void;
  /** It has been closed without an answer. */
  cancelled?(): void;
}

export interface PromptHost {
  complete(line: string): Promise<Completions>;
  notify(text: string): void;
}

/** The words are sorted, so what the first and last share, all do. */
function commonStart(words: string[]): string {
  const first = words[0] ?? '';
  const last = words.at(-1) ?? '';
  let length = 0;
  while (length < first.length && first[length] === last[length]) length++;
  return first.slice(0, length);
}

export class Prompt {
  readonly editor = new Editor();
  /** A command is a question with no label. */
  question: Question | undefined;
  /** During Ctrl-R: what is being looked for. */
  sought: string | undefined;
  private isSelected = false;
  /** The line of the history that is shown; one past the end for a new line. */
  private position = 0;
  /** What was being typed before the user went into the history. */
  private draft = '';

  constructor(
    private readonly host: PromptHost,
    readonly history: History,
  ) {}

  open(question: Question): void {
    this.close();
    this.question = question;
    this.isSelected = !!question.isSelected;
    this.position = this.history.lines.length;
    this.editor.set(question.text ?? '');
  }

  close(isAnswered = false): void {
    const { question } = this;
    this.question = undefined;
    this.sought = undefined;
    this.editor.set('');
    question?.closed?.();
    if (!isAnswered) question?.cancelled?.();
  }

  private recall(position: number): void {
    const { lines } = this.history;
    if (position < 0 || position > lines.length) return;
    if (this.position === lines.length) this.draft = this.editor.text;
    this.position = position;
    this.editor.set(lines[position] ?? this.draft);
  }

  /** False if the key ends the search, and is to be taken as usual. */
  private search(key: string, before: string): boolean {
    const typed = key === 'Space' ? ' ' : key;
    const character = [...typed].length === 1 ? typed : undefined;
    const isSearching = character !== undefined || key === 'Backspace' || key === 'Ctrl-R';
    const sought = key === 'Backspace' ? before.slice(0, -1) : before + (character ?? '');
    this.sought = isSearching ? sought : undefined;
    if (!isSearching) return key === 'Esc';
    // A new letter may still match this line, Ctrl-R wants an older one, and Backspace starts over.
    let end = this.position + 1;
    if (key === 'Ctrl-R') end = this.position;
    if (key === 'Backspace') end = Number.POSITIVE_INFINITY;
    const found = this.history.lines.findLastIndex((line, i) => i < end && line.includes(sought));
    if (found < 0) this.host.notify(`no earlier command has ${sought}`);
    else this.recall(found);
    return true;
  }

  private async complete(prefix: string): Promise<void> {
    const { editor } = this;
    const { start, words } = await this.host.complete(prefix + editor.text.slice(0, editor.cursor));
    if (words.length > 0)
      editor.replace(
        start - prefix.length,
        editor.cursor,
        commonStart(words) + (start === 0 && words.length === 1 ? ' ' : ''),
      );
    if (words.length !== 1) this.host.notify(words.slice(0, 100).join('  ') || 'no completion');
  }

  /** An answer has one line, so pasted lines are joined. */
  paste(text: string): void {
    if (this.isSelected) this.editor.set('');
    this.isSelected = false;
    this.editor.insert(text.replace(/[\r\n]+$/, '').replace(/[\r\n\t]+/g, ' '));
    this.question?.changed?.(this.editor.text);
  }

  async press(key: string): Promise<void> {
    const { question, editor } = this;
    if (!question || question.intercept?.(key)) return;
    if (this.sought !== undefined && this.search(key, this.sought)) return;
    if (this.isSelected && /^(.|Backspace)$/u.test(key)) editor.set('');
    this.isSelected = false;
    const isCommand = !question.label;
    const text = editor.text.trim();
    if (key === 'Enter') {
      if (isCommand) this.history.add(text);
      this.close(true);
      await question.answer(text);
    } else if (key === 'Esc' || key === 'Ctrl-G') this.close();
    else if (key === 'Tab' && (isCommand || question.completesAs))
      await this.complete(question.completesAs ?? '');
    else if (isCommand && (key === 'Up' || key === 'Ctrl-P')) this.recall(this.position - 1);
    else if (isCommand && (key === 'Down' || key === 'Ctrl-N')) this.recall(this.position + 1);
    else if (isCommand && key === 'Ctrl-R') this.sought = '';
    else if (editor.edit(key)) question.changed?.(editor.text);
  }
}

// The finder: files and functions, narrowed by a few of their letters.

import { basename, dirname } from 'node:path';
import { messageOf } from '../../base/errors.ts';
import type { Question } from '../prompt/prompt.ts';
import { type Row, span, spread } from '../text/row.ts';
import { type Actions, type Host, ListPane } from './pane.ts';

const SHOWN = 500;

interface Candidate {
  name: string;
  /** Absent for a function. */
  file?: string;
}

/** Lower is better; undefined unless the letters all occur, in order. */
function fuzzyScore(query: string, name: string): number | undefined {
  const text = name.toLowerCase();
  const whole = text.indexOf(query);
  if (whole >= 0) return (whole === 0 ? 0 : 1) + name.length / 100;
  let score = 2;
  let at = -1;
  for (const letter of query) {
    const next = text.indexOf(letter, at + 1);
    if (next < 0) return undefined;
    const startsWord =
      next === 0 || '_./-'.includes(name[next - 1] ?? '') || name[next] !== text[next];
    if (next > at + 1) score += startsWord ? 0.5 : 2;
    at = next;
  }
  return score + name.length / 100;
}

export class Finder extends ListPane<Candidate> {
  readonly name = 'Source';
  /** More names are on their way. */
  private isPartial = false;
  private all: Candidate[] | undefined;
  private query = '';
  private line = 1;

  constructor(
    private readonly host: Host,
    private readonly closed: () => void,
  ) {
    super();
  }

  protected get whenEmpty(): string {
    return this.all ? 'nothing matches' : 'reading names…';
  }

  override get detail(): Row {
    return [span('open a file or function', 'keyword')];
  }

  override async load(): Promise<void> {
    const { session } = this.host;
    const isSystem = (file: string): number => Number(file.startsWith('/usr/'));
    if (this.isPartial && !session.status.indexing) this.all = undefined;
    this.all ??= [
      ...session.views
        .sourceFiles()
        .sort((a, b) => isSystem(a) - isSystem(b))
        .map((file) => ({ name: basename(file), file })),
      ...[...new Set(session.views.functionNames())].map((name) => ({ name })),
    ];
    this.isPartial = !!session.status.indexing;
    this.narrow();
  }

  private narrow(): void {
    const { query } = this;
    const scored = (this.all ?? []).flatMap((each) => {
      const text = query.includes('/') && each.file ? each.file : each.name;
      const score = query ? fuzzyScore(query, text) : 0;
      return score === undefined ? [] : [{ each, score }];
    });
    this.items = scored
      .sort((a, b) => a.score - b.score)
      .slice(0, SHOWN)
      .map(({ each }) => each);
  }

  protected row({ name, file }: Candidate): Row {
    return spread(
      [span(` ${name}`, !!file && 'name')],
      [span(file ? dirname(file) : 'function', 'faint')],
      this.width,
    );
  }

  private open(): void {
    const { host, current } = this;
    if (!current) return;
    try {
      const { name, file } = current;
      if (file) host.showPlace({ file, line: this.line, column: 0 });
      else host.showCode(host.session.views.destinationOf(name));
    } catch (error) {
      host.notify(messageOf(error));
    }
  }

  override readonly actions: Actions = { enter: () => this.open() };

  readonly question: Question = {
    label: 'open',
    answer: () => this.open(),
    closed: () => this.closed(),
    changed: (text) => {
      const [, name = '', line = '1'] = /^(.*?)(?::(\d+)?)?$/.exec(text.replaceAll(' ', '')) ?? [];
      this.query = name.toLowerCase();
      this.line = Number(line);
      this.cursor = 0;
      this.narrow();
    },
    intercept: (key) => {
      const by = {
        Up: -1,
        'Ctrl-P': -1,
        Down: 1,
        'Ctrl-N': 1,
        Tab: 1,
        PageUp: -this.height,
        PageDown: this.height,
      }[key];
      if (by) this.cursor += by;
      this.scrollToCursor();
      return !!by;
    },
  };
}

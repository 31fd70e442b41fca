// One line of text, edited with Emacs's keys.

const graphemes = /\P{M}\p{M}*/uy;

export class Editor {
  text = '';
  cursor = 0;
  private killed = '';

  set(text: string, cursor = text.length): void {
    this.text = text;
    this.cursor = cursor;
  }

  replace(from: number, to: number, text: string): void {
    this.set(this.text.slice(0, from) + text + this.text.slice(to), from + text.length);
  }

  insert(text: string): void {
    this.replace(this.cursor, this.cursor, text);
  }

  private kill(from: number, to: number): void {
    this.killed = this.text.slice(from, to) || this.killed;
    this.replace(from, to, '');
  }

  /** Where a pattern that ends at the cursor starts. */
  private backOver(pattern: RegExp): number {
    const start = this.text.slice(0, this.cursor).search(pattern);
    return start < 0 ? this.cursor : start;
  }

  /** Where a sticky pattern that starts at the cursor ends. */
  private forwardOver(pattern: RegExp): number {
    pattern.lastIndex = this.cursor;
    return pattern.test(this.text) ? pattern.lastIndex : this.cursor;
  }

  private transpose(): void {
    if (this.cursor === this.text.length) this.cursor = this.backOver(/.$/u);
    const from = this.backOver(/.$/u);
    const to = this.forwardOver(/./uy);
    this.replace(from, to, [...this.text.slice(from, to)].reverse().join(''));
  }

  /** False if the key is not one that edits. */
  edit(key: string): boolean {
    const { cursor, text } = this;
    const is = (...names: string[]): boolean => names.includes(key);
    const left = this.backOver(/\P{M}\p{M}*$/u);
    const right = this.forwardOver(graphemes);
    const wordStart = (): number => this.backOver(/\w*\W*$/);
    const wordEnd = (): number => this.forwardOver(/\W*\w*/y);
    if (is('Left', 'Ctrl-B')) this.cursor = left;
    else if (is('Right', 'Ctrl-F')) this.cursor = right;
    else if (is('Home', 'Ctrl-A')) this.cursor = 0;
    else if (is('End', 'Ctrl-E')) this.cursor = text.length;
    else if (is('Alt-b', 'Ctrl-Left', 'Alt-Left')) this.cursor = wordStart();
    else if (is('Alt-f', 'Ctrl-Right', 'Alt-Right')) this.cursor = wordEnd();
    else if (is('Backspace')) this.replace(left, cursor, '');
    else if (is('Delete', 'Ctrl-D')) this.replace(cursor, right, '');
    else if (is('Ctrl-K')) this.kill(cursor, text.length);
    else if (is('Ctrl-U')) this.kill(0, cursor);
    else if (is('Ctrl-W')) this.kill(this.backOver(/\S*\s*$/), cursor);
    else if (is('Alt-Backspace')) this.kill(wordStart(), cursor);
    else if (is('Alt-d')) this.kill(cursor, wordEnd());
    else if (is('Ctrl-Y')) this.insert(this.killed);
    else if (is('Ctrl-T')) this.transpose();
    else if (is('Space')) this.insert(' ');
    else if ([...key].length === 1) this.insert(key);
    else return false;
    return true;
  }
}

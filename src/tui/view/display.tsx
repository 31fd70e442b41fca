// Putting a tree on the terminal: at once after a key, and otherwise at a limited rate.

import type { ReactNode } from 'react';
import { mount } from '../terminal/compose.tsx';
import type { Input } from '../terminal/keys.ts';
import type { Point } from '../terminal/painter.ts';
import { Terminal } from '../terminal/terminal.ts';
import { Theme } from '../text/theme.ts';
import { ThemeContext } from './rows.tsx';

const FRAME_MS = 50;

export interface Scene {
  input(input: Input): void;
  tree(size: { columns: number; rows: number }): ReactNode;
  cursor(): Point | undefined;
}

export class Display {
  readonly terminal: Terminal;
  private readonly theme = new Theme(process.env);
  private readonly ink = mount();
  private timer: NodeJS.Timeout | undefined;
  private isOpen = false;

  constructor(private readonly scene: Scene) {
    this.terminal = new Terminal({
      input: (input) => {
        if (input.kind !== 'background') return scene.input(input);
        this.theme.background = input.background;
        this.soon();
      },
      redraw: () => this.now(),
    });
  }

  open(): void {
    this.isOpen = true;
    this.terminal.open(this.theme.wouldTint);
  }

  close(): void {
    this.isOpen = false;
    clearTimeout(this.timer);
    this.terminal.close();
    this.ink.unmount();
  }

  readonly soon = (): void => {
    if (this.isOpen) this.timer ??= setTimeout(this.now, FRAME_MS);
  };

  readonly now = (): void => {
    clearTimeout(this.timer);
    this.timer = undefined;
    if (!this.isOpen) return;
    const { size } = this.terminal;
    const tree = <ThemeContext value={this.theme}>{this.scene.tree(size)}</ThemeContext>;
    this.terminal.paint(this.ink.draw(tree, size.columns), this.scene.cursor());
  };
}

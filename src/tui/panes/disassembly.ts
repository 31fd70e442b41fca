// The Disassembly pane: beside the Source pane, the instructions of the line at its cursor.

import type { Hint, Host } from './pane.ts';
import { SourcePane } from './source.ts';

export class DisassemblyPane extends SourcePane {
  override readonly name = 'Disassembly';
  override readonly hints: Hint[] = [
    ['stepi', 'instruction'],
    ['nexti', 'over calls'],
    ['breakpoint', 'break'],
    ['disassembly', 'hide'],
  ];
  override showsCode = true;
  /** The location of the Source pane's cursor at the last load. */
  private tracked = '';

  constructor(
    host: Host,
    private readonly source: SourcePane,
  ) {
    super(host);
    this.actions.assembly = () => host.notify('this pane always shows instructions');
  }

  override get hasFallenBehind(): boolean {
    return this.source.cursorKey !== this.tracked;
  }

  override async load(): Promise<void> {
    // A new focus takes the cursor first, and then gives way to the source's.
    await super.load();
    if (!this.hasFallenBehind) return;
    this.tracked = this.source.cursorKey;
    this.show(this.source.cursorDestination);
    this.isStale = false;
    await super.load();
  }
}

// The files that the processes have loaded, as the editor has been told of them.

import type { DebugProtocol } from '@vscode/debugprotocol';
import { hex } from '../../base/bytes.ts';
import type { ModuleRow, Session } from '../../engine/index.ts';
import type { Editor } from '../link/editor.ts';

const briefly = ({ path, name, start, isOwn }: ModuleRow): DebugProtocol.Module => ({
  id: path,
  name,
  path,
  isUserCode: isOwn,
  addressRange: hex(start),
});

/** For a request. An event leaves the status out, as finding it would slow every start. */
export const inFull = (row: ModuleRow): DebugProtocol.Module => ({
  ...briefly(row),
  symbolStatus: row.isDescribed() ? 'debug information' : 'no debug information',
});

export class Modules {
  private told = new Map<string, ModuleRow>();

  constructor(
    private readonly editor: Editor,
    private readonly session: Session,
  ) {}

  tellChanges(): void {
    const { editor, told: before } = this;
    this.told = new Map(this.session.views.moduleRows().map((row) => [row.path, row]));
    for (const [path, row] of before)
      if (!this.told.has(path)) editor.tell('module', { reason: 'removed', module: briefly(row) });
    for (const [path, row] of this.told) {
      const old = before.get(path);
      if (old?.start !== row.start)
        editor.tell('module', { reason: old ? 'changed' : 'new', module: briefly(row) });
    }
  }
}

// A symbol-table entry: a variable, procedure, type or constant.

import { Dict } from '../../ps/objects.ts';
import type { SourcePlace } from './lines.ts';
import { type CType, typeOf } from './type.ts';
import { View, viewer } from './view.ts';
import { Where } from './where.ts';

export class Entry extends View {
  get name(): string {
    return this.text('name') ?? '';
  }

  /** Its name without the anonymous and inline namespaces, and any plain enumeration, around it. */
  get shortName(): string {
    return this.text('shortname') ?? this.name;
  }

  /** Of a function: whether it is of a standard library that is linked into every program. */
  get isStandard(): boolean {
    return this.flag('standard');
  }

  /** Any other names by which source code can refer to it. */
  get aliases(): string[] {
    return this.items('aliases').map(String);
  }

  /** Of a function or a variable that the linker knows by another name than the source does. */
  get linkerName(): string | undefined {
    return this.text('linkername');
  }

  /** Of a structure, union or enumeration that is named without its keyword. */
  get keyword(): string | undefined {
    return this.text('keyword');
  }

  get kind(): 'variable' | 'procedure' | 'type' | 'constant' | 'namespace' {
    return (this.text('kind') ?? 'variable') as Entry['kind'];
  }

  get type(): CType {
    return typeOf(this.object('type', Dict));
  }

  /** Absent if the variable was optimised out, or is only declared here. */
  get where(): Where | undefined {
    return this.object('where', Where);
  }

  /** Of a constant. */
  get value(): bigint {
    return this.integer('value') ?? 0n;
  }

  get isExtern(): boolean {
    return this.flag('extern');
  }

  get isDeclaration(): boolean {
    return this.flag('declaration');
  }

  get isParameter(): boolean {
    return this.flag('parameter');
  }

  /** Of a procedure: where its code starts, if it has any of its own. */
  get entry(): number | undefined {
    return this.number('entry');
  }

  /** Where it is declared. */
  get place(): SourcePlace | undefined {
    return this.placeFrom('source');
  }

  protected placeFrom(prefix: string): SourcePlace | undefined {
    const file = this.text(`${prefix}file`);
    const line = this.number(`${prefix}y`);
    return file && line ? { file, line, column: this.number(`${prefix}x`) ?? 0 } : undefined;
  }
}

export const entryOf = viewer((dict) => new Entry(dict));

// A symbol-table entry: a variable, procedure, type or constant.

import { Unavailable } from '../../base/errors.ts';
import { Dict } from '../../ps/objects.ts';
import type { SourcePlace } from './lines.ts';
import { type CType, checkDepth, typeOf } from './type.ts';
import { arrayEntries, lazyType, pointerEntries } from './type-entries.ts';
import { View, viewer } from './view.ts';
import { type FrameMemory, Where } from './where.ts';

export class Entry extends View {
  get name(): string {
    return this.text('name') ?? '';
  }

  get kind(): 'variable' | 'procedure' | 'type' | 'constant' {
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
    const [file, line] = [this.text(`${prefix}file`), this.number(`${prefix}y`)];
    return file && line ? { file, line, column: this.number(`${prefix}x`) ?? 0 } : undefined;
  }
}

export const entryOf = viewer((dict) => new Entry(dict));

export function isVariablyModified(type: CType): boolean {
  let layer = type;
  for (let depth = 0; layer.is('array', 'pointer'); depth++, layer = layer.target) {
    checkDepth(depth);
    if (layer.length) return true;
  }
  return false;
}

/** The type with the lengths that its arrays have in one frame. */
export function withLengths(type: CType, memory: FrameMemory): CType {
  if (!isVariablyModified(type)) return type;
  const target = withLengths(type.target, memory);
  if (type.is('pointer')) return lazyType(() => pointerEntries(target, type.size ?? 0));
  try {
    const length = type.length?.value(memory);
    const bits = memory.layout.wordSize * 8;
    const count =
      length === undefined ? type.count : Math.max(0, Number(BigInt.asIntN(bits, length)));
    return lazyType(() => arrayEntries(target, count));
  } catch (error) {
    if (!(error instanceof Unavailable)) throw error;
    return lazyType(() => ({ ...arrayEntries(target, undefined), bound: `length ${error.brief}` }));
  }
}

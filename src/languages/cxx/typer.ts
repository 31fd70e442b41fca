// Typing C++'s expressions, where they differ from C's.

import type { Syntax } from '../../expr/syntax.ts';
import type { Typed } from '../../expr/tree.ts';
import { Typer } from '../../expr/typer.ts';
import type { CType } from '../../symbols/table/type.ts';

/** An expression never has a reference's type: it designates what the reference refers to. */
export const referent = (node: Typed): Typed =>
  node.type.reference ? { op: 'deref', type: node.type.target, pointer: node } : node;

export class CxxTyper extends Typer {
  protected override dispatch(syntax: Syntax, wanted: CType | undefined): Typed {
    return referent(super.dispatch(syntax, wanted));
  }
}

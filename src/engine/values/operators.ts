// PostScript's operators that ask the session about the program.

import { compileType } from '../../expr/server.ts';
import { PsError } from '../../ps/objects.ts';
import { type Declaration, int, op, text } from '../../ps/operators/declare.ts';
import type { Session } from '../session.ts';
import { variableIn } from './evaluator.ts';

export function sessionOperators(session: Session): Declaration[] {
  const find = (name: string) => {
    const found = session.values.scope().find(name);
    if (!found) throw new PsError('undefined', `nothing is named ${name} here`);
    return found.symbol;
  };
  return [
    op('AddressName', [int], (address) => {
      const name = session.program && session.linker.addressName(address);
      return name ? [name, true] : false;
    }),
    op('Focus', [], () => session.values.scope().memory),
    op('Lookup', [text], (name) => find(name).dict),
    op('Type', [text], (name) => compileType(name, session.values.scope()).type.dict),
    op('Variable', [text], (name) => {
      const { memory, location, type } = variableIn(session.values.scope().memory, find(name));
      return [memory, location, type.dict];
    }),
  ];
}

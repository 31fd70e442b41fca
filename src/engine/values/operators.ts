// PostScript's operators that ask about the program.

import { compileType } from '../../expr/server.ts';
import { PsError } from '../../ps/objects.ts';
import { type Declaration, int, op, text } from '../../ps/operators/declare.ts';
import type { Debuggee } from '../target/debuggee.ts';
import { variableIn } from './evaluator.ts';
import type { NameScope } from './scope.ts';

export function programOperators(debuggee: Debuggee, scope: () => NameScope): Declaration[] {
  const find = (name: string) => {
    const found = scope().find(name);
    if (!found) throw new PsError('undefined', `nothing is named ${name} here`);
    return found.symbol;
  };
  return [
    op('AddressName', [int], (address) => {
      const name = debuggee.program && debuggee.linker.addressName(address);
      return name ? [name, true] : false;
    }),
    op('DataName', [int], (address) => {
      const name = debuggee.program && debuggee.linker.addressName(address, String);
      return name ? [name, true] : false;
    }),
    op('Focus', [], () => scope().memory),
    op('Lookup', [text], (name) => find(name).dict),
    op('Type', [text], (name) => compileType(name, scope()).type.dict),
    op('Variable', [text], (name) => {
      const { memory, location, type } = variableIn(scope().memory, find(name));
      return [memory, location, type.dict];
    }),
  ];
}

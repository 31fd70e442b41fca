// PostScript's operators that ask about the program.

import { compileType } from '../../expr/server.ts';
import type { Interpreter } from '../../ps/interpreter.ts';
import { PsError } from '../../ps/objects.ts';
import { type Declaration, dict, fail, int, op, text } from '../../ps/operators/declare.ts';
import { typeOf } from '../../symbols/table/type.ts';
import type { Debuggee } from '../target/debuggee.ts';
import { dynamicOperators } from './dynamic.ts';
import { variableIn } from './evaluator.ts';
import type { NameScope } from './scope.ts';

/** The program that an interpreter asks about. */
export interface Subject {
  readonly debuggee: Debuggee;
  scope(): NameScope;
}

export function programOperators(subjectOf: (ps: Interpreter) => Subject): Declaration[] {
  const find = (name: string, ps: Interpreter) => {
    const found = subjectOf(ps).scope().find(name);
    if (!found) throw new PsError('undefined', `nothing is named ${name} here`);
    return found.symbol;
  };
  const typesOf = (ps: Interpreter) => subjectOf(ps).debuggee.types;
  return [
    op('AddressName', [int], (address, ps) => {
      const { debuggee } = subjectOf(ps);
      const name = debuggee.program && debuggee.linker.pointerName(address);
      return name ? [name, true] : false;
    }),
    op('DataName', [int], (address, ps) => {
      const { debuggee } = subjectOf(ps);
      const name = debuggee.program && debuggee.linker.addressName(address, String);
      return name ? [name, true] : false;
    }),
    ...dynamicOperators((ps) => subjectOf(ps).debuggee),
    op('BasicType', [text], (name, ps) => typesOf(ps).find(name)?.dict ?? fail('undefined')),
    op('PointerTo', [dict], (type, ps) => typesOf(ps).pointerTo(typeOf(type)).dict),
    op('AlignOf', [dict], (type, ps) => BigInt(typesOf(ps).alignment(typeOf(type)))),
    op('WordSize', [], (ps) => BigInt(typesOf(ps).machine.wordSize)),
    op('Focus', [], (ps) => subjectOf(ps).scope().memory),
    op('Lookup', [text], (name, ps) => find(name, ps).dict),
    op('Type', [text], (name, ps) => compileType(name, subjectOf(ps).scope()).type.dict),
    op('Variable', [text], (name, ps) => {
      const { memory, location, type } = variableIn(subjectOf(ps).scope().memory, find(name, ps));
      return [memory, location, type.dict];
    }),
  ];
}

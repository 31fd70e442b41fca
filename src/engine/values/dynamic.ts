// Showing an object as what it really is, when a pointer or a reference has only its base's type.

import { LdbError } from '../../base/errors.ts';
import { inData } from '../../memory/location.ts';
import { location, memory } from '../../memory/operators.ts';
import type { Interpreter } from '../../ps/interpreter.ts';
import { type Declaration, dict, int, op } from '../../ps/operators/declare.ts';
import { addressesOfBase, derivedName, wholeObject } from '../../symbols/dynamic-type.ts';
import { isSameClass } from '../../symbols/table/class.ts';
import { typeOf } from '../../symbols/table/type.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Result } from './history.ts';

/** The whole object of which a value is a base, or else the value. May throw Pending. */
export function mostDerived(debuggee: Debuggee, value: Result): Result {
  const { memory, location, type } = value;
  const whole = debuggee.process && wholeObject(debuggee.linker, memory, location, type);
  if (!whole?.type || isSameClass(whole.type, type)) return value;
  return { memory, location: inData(whole.address), type: whole.type };
}

export const dynamicOperators = (debuggeeOf: (ps: Interpreter) => Debuggee): Declaration[] => [
  // value MostDerived value
  op('MostDerived', [memory, location, dict], (m, at, type, ps) => {
    const given = { memory: m, location: at, type: typeOf(type) };
    const whole = ps.find('$RawValues') ? given : mostDerived(debuggeeOf(ps), given);
    return [m, whole.location, whole.type.dict];
  }),
  // value DerivedName string true, or false: its class, if that is not the value's type
  op('DerivedName', [memory, location, dict], (m, at, declared, ps) => {
    const debuggee = debuggeeOf(ps);
    const name = debuggee.process && derivedName(debuggee.linker, m, at, typeOf(declared));
    return name ? [name, true] : false;
  }),
  // address class class memory DynamicCast address
  op('DynamicCast', [int, dict, dict, memory], (address, from, to, m, ps) => {
    if (address === 0n) return 0n;
    const whole = wholeObject(debuggeeOf(ps).linker, m, inData(address), typeOf(from));
    if (!whole) throw new LdbError(`the pointer does not lead to a constructed ${typeOf(from)}`);
    if (typeOf(to).is('void')) return whole.address;
    if (!whole.type) throw new LdbError(`no unit describes ${whole.name}, which the object is`);
    const [first = 0n, second] = addressesOfBase(m, whole, typeOf(to));
    if (second !== undefined) throw new LdbError(`${whole.name} has more than one ${typeOf(to)}`);
    return first;
  }),
];

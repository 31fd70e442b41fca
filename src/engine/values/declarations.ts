// What the symbol table declares, as seen from one place in the program.

import { replayable } from '../../base/lazy.ts';
import type { Declarations, Meaning } from '../../expr/names.ts';
import { inData } from '../../memory/location.ts';
import type { Memory } from '../../memory/memory.ts';
import type { PsArray } from '../../ps/objects.ts';
import { wholeObject } from '../../symbols/dynamic-type.ts';
import type { Found, Linker } from '../../symbols/linker.ts';
import type { Module } from '../../symbols/module.ts';
import type { Layer } from '../../symbols/site.ts';
import { simpleName } from '../../symbols/table/qualified-names.ts';
import type { Entry } from '../../symbols/table/symbol.ts';
import type { Unit } from '../../symbols/table/unit.ts';
import { linkedMeaning } from './linked.ts';

interface Place {
  linker: Linker;
  unit: Unit | undefined;
  layer: Layer | undefined;
  /** The innermost first. */
  locals(): Entry[];
  global(name: string): Meaning | undefined;
  meaningOf(found: Found): Meaning;
  /** Undefined where the program is not stopped. */
  memory: Memory | undefined;
  integerNow(code: PsArray): bigint;
}

export function declarationsAt(place: Place): Declarations {
  const { linker, unit, layer, locals, global, meaningOf } = place;
  const inUnit = (each: Unit, name: string): Found[] =>
    each.named(simpleName(name)).map((symbol) => ({ symbol, unit: each }));
  function* elsewhere(name: string, modules: Module[]): Generator<Found> {
    for (const each of linker.unitsNaming(name, modules))
      if (each !== unit) yield* inUnit(each, name);
  }
  return {
    enclosing: layer?.body,
    blocks: layer?.scopes ?? [],
    unit,
    local(name) {
      const symbol = locals().find((each) => each.name === name && !each.isDeclaration);
      return symbol && unit && meaningOf({ symbol, unit });
    },
    named: (name) => [
      unit ? inUnit(unit, name) : [],
      ...linker.ranks().map((modules) => replayable(elsewhere(name, modules))),
    ],
    global,
    meaningOf,
    wholeOf(code, type) {
      const { memory } = place;
      if (!memory) return undefined;
      const address = place.integerNow(code);
      const whole = wholeObject(linker, memory, inData(address), type);
      return whole?.type && { type: whole.type, offset: address - whole.address };
    },
    linked: (name, type) => linkedMeaning(linker, name, { type }),
  };
}

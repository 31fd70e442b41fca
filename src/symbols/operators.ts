// PostScript's operators for symbol tables, and the interpreter that has them.

import { FormatError, LdbError } from '../base/errors.ts';
import { cached } from '../base/lazy.ts';
import { OPTIMIZED_OUT } from '../memory/location.ts';
import { memoryConstants, memoryOperators } from '../memory/operators.ts';
import type { Interpreter } from '../ps/interpreter.ts';
import { Dict, Other, PsArray } from '../ps/objects.ts';
import {
  action,
  any,
  array,
  type Declaration,
  dict,
  fail,
  instance,
  int,
  op,
  small,
  string,
} from '../ps/operators/declare.ts';
import { newInterpreter } from '../ps/operators/system.ts';
import { AddressMap } from './elf/addresses.ts';
import { LineTable } from './table/lines.ts';
import { entryOf } from './table/symbol.ts';
import { FrameMemory, type Owner, Where } from './table/where.ts';

/** The state of reading one exported table: whose it is, and its entries by number. */
export class TableReading extends Other {
  readonly typeName = 'table';
  readonly texts = new Map<number, string>();
  private readonly dicts = new Map<number, Dict>();

  constructor(
    readonly owner: Owner,
    readonly addresses = new AddressMap([]),
  ) {
    super();
  }

  entry(number: number, ps: Interpreter): Dict {
    const fill = (target: Dict): void => {
      const reader = ps.clone();
      try {
        reader.runNow(`<< ${this.texts.get(number) ?? 'missing'} >>`);
      } catch (error) {
        if (!(error instanceof LdbError)) throw error;
        throw new FormatError(`entry ${number} of the symbol table: ${error.message}`);
      }
      const built = reader.operands.pop();
      if (built instanceof Dict) for (const [key, value] of built.entries()) target.put(key, value);
    };
    return cached(this.dicts, number, () => Dict.lazy(fill));
  }
}

const reading = (ps: Interpreter): TableReading =>
  instance(TableReading)(ps.load('$table')) ?? fail('typecheck');

const frameMemory = instance(FrameMemory);

const symbolOperators = [
  action('Defer', [small, string], (number, text, ps) => reading(ps).texts.set(number, text)),
  op('Entry', [small], (number, ps) => reading(ps).entry(number, ps)),
  op('Address', [int], (exact, ps) => BigInt(reading(ps).addresses.pack(exact))),
  op('Where', [array], ({ items }, ps) => {
    return Where.parse(
      reading(ps).owner,
      items.filter((item) => item instanceof PsArray),
    );
  }),
  op('Lines', [array, array], (files, cells) => {
    return new LineTable(files.items.map(String), Float64Array.from(cells.items, Number));
  }),
  op('Locate', [frameMemory, instance(Where), small], (m, where, size) => where.locate(m, size)),
  op('Locate', [frameMemory, dict], (m, symbol) => {
    const { where, type } = entryOf(symbol);
    return where?.locate(m, type.size ?? 0) ?? OPTIMIZED_OUT;
  }),
];

/** Later declarations of a name come second, so `more` goes first to override the stand-ins. */
export function debuggerInterpreter(more: Declaration[] = []): Interpreter {
  const standIns = ['AddressName', 'DataName'].map((name) => op(name, [int], () => false));
  const classStandIns = [
    action('MostDerived', [], () => {}),
    op('DerivedName', [any, any, any], () => false),
  ];
  const operators = [
    ...more,
    ...standIns,
    ...classStandIns,
    ...memoryOperators,
    ...symbolOperators,
  ];
  return newInterpreter(operators, { ...memoryConstants, $table: new TableReading({}) });
}

// Running compiled expressions and printers in the PostScript interpreter.

import { toUnsigned } from '../../base/bytes.ts';
import { Abandoned, LdbError, messageOf, Unavailable } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { type Compiled, compileExpression } from '../../expr/server.ts';
import { contains, isScalar } from '../../expr/tree.ts';
import { Immediate, inData, Location, OPTIMIZED_OUT } from '../../memory/location.ts';
import type { Memory } from '../../memory/memory.ts';
import { location, memory as memoryOperand, valueSize } from '../../memory/operators.ts';
import { absence } from '../../memory/pieces.ts';
import type { Interpreter } from '../../ps/interpreter.ts';
import { Dict, type Entries, executableName, type PsArray, type Value } from '../../ps/objects.ts';
import {
  array,
  type Declaration,
  defineOperators,
  dict,
  fail,
  int,
  op,
  small,
  text,
} from '../../ps/operators/declare.ts';
import { Pretty } from '../../ps/pretty.ts';
import { classOf } from '../../symbols/table/class.ts';
import type { Entry } from '../../symbols/table/symbol.ts';
import { type CType, declare, typeOf } from '../../symbols/table/type.ts';
import { withLengths } from '../../symbols/table/variable-types.ts';
import type { FrameMemory } from '../../symbols/table/where.ts';
import type { Argument, Calls } from '../calls/calls.ts';
import type { Catalogues } from '../catalogue/catalogues.ts';
import type { ValueRecord } from '../records/records.ts';
import type { ValueLine } from '../records/reports.ts';
import { Journal } from '../state/journal.ts';
import type { Caller } from '../state/suspended-call.ts';
import type { Debuggee } from '../target/debuggee.ts';
import { mostDerived } from './dynamic.ts';
import type { History, Result } from './history.ts';
import { NameScope, type Surroundings, type Viewpoint, viewFrom } from './scope.ts';

export interface EvaluatorNeeds {
  workspace: {
    readonly history: History;
    readonly ps: Interpreter;
    interpreterFor(subject: Evaluator): Interpreter;
  };
  debuggee: Debuggee;
  catalogues: Catalogues;
  calls: Calls;
}

/** For a value among others on one line, such as an argument. */
export const BRIEF: Entries = { $ValueLimit: 8n, $StringLimit: 60n, $followpointers: 0n };

/** What stands for an error in the PostScript that ldb itself wrote. Either is a fault in ldb. */
export const CANNOT_COMPUTE = 'ldb does not know how to compute this';
export const CANNOT_PRINT = 'ldb does not know how to print this';

export interface Style {
  /** A letter, as in `p/x`. */
  format?: string;
  /** For a value that must stay on one line: the PostScript variables that keep it short. */
  limits?: Entries;
  /** PostScript variables that the user has overridden for this value alone. */
  options?: Entries;
}

const ONE_LINE: Entries = { $PrintPretty: false, $PrintArray: false };
/** The longest run that is left as it is in a value that does not fit. */
const LONGEST_RUN = 10;

export interface Shown {
  record: ValueRecord;
  line: ValueLine;
}

function argumentList({ items }: PsArray, signature: CType): Argument[] {
  const { isVariadic, isPrototyped, parameters } = signature;
  const fixed = isVariadic && isPrototyped ? parameters.length : items.length;
  return items.flatMap((item, i): Argument[] => {
    const type = items[i + 1];
    if (i % 2) return [];
    const bytes = item instanceof Immediate ? item.value : undefined;
    return bytes instanceof Uint8Array && type instanceof Dict
      ? [{ bytes, type: typeOf(type), isExtra: i / 2 >= fixed }]
      : fail('typecheck');
  });
}

/** As a declaration if the expression is a name, and otherwise as the type and then the text. */
export function heading(type: CType, expression: string): string {
  const isDeclaration = type.spelling || /^[\w$]+$/.test(expression);
  return isDeclaration ? declare(type, ` ${expression}`) : `${type} ${expression}`;
}

/** May throw Pending. */
export function variableIn(memory: FrameMemory, symbol: Entry): Result {
  const type = withLengths(symbol.type, memory);
  return { memory, type, location: symbol.where?.locate(memory, type.size ?? 0) ?? OPTIMIZED_OUT };
}

export class Evaluator {
  readonly history: History;
  private readonly surroundings: Surroundings;
  private readonly operators = new Dict();
  private readonly callers = new WeakMap<Interpreter, Caller>();

  constructor(private readonly parts: EvaluatorNeeds) {
    this.history = parts.workspace.history;
    this.surroundings = {
      debuggee: parts.debuggee,
      catalogues: parts.catalogues,
      history: this.history,
      runNow: (code, memory) => this.runNow(code, memory),
    };
    defineOperators(this.operators, this.targetOperators());
  }

  /** The user's own, of which each expression and printer runs in a clone. */
  get ps(): Interpreter {
    return this.parts.workspace.ps;
  }

  get debuggee(): Debuggee {
    return this.parts.debuggee;
  }

  /** The operators that can run the target. Only an expression's own code has them. */
  private targetOperators(): Declaration[] {
    const { calls } = this.parts;
    const callerOf = (ps: Interpreter): Caller => this.callers.get(ps) ?? fail('invalidaccess');
    const noted = (ps: Interpreter, effect: () => Promise<Uint8Array>): Promise<Uint8Array> =>
      callerOf(ps).journal?.effect(effect) ?? effect();
    return [
      op('Call', [int, array, dict, dict], async (address, list, signature, result, ps) => {
        const type = typeOf(result);
        const call = async (): Promise<Uint8Array> => {
          const location = await calls.call(
            callerOf(ps),
            address,
            argumentList(list, typeOf(signature)),
            type,
            typeOf(signature),
          );
          return location instanceof Immediate && location.value instanceof Uint8Array
            ? location.value
            : new Uint8Array();
        };
        return new Immediate(await noted(ps, call));
      }),
      op('Materialize', [memoryOperand, location, small], (m, at, size, ps) => {
        const bytes = at.fetch(m, valueSize(size));
        const place = async (): Promise<Uint8Array> =>
          m.encode(await calls.placeLiteral(callerOf(ps), bytes));
        return noted(ps, place).then((address) => toUnsigned(address, m.layout.littleEndian));
      }),
      op('Allocate', [memoryOperand, small, small], async (m, size, alignment, ps) => {
        const allocate = async (): Promise<Uint8Array> =>
          m.encode(await calls.allocate(callerOf(ps), valueSize(size), alignment));
        return inData(toUnsigned(await noted(ps, allocate), m.layout.littleEndian));
      }),
      op('Remember', [text, memoryOperand, location, dict], (name, m, at, type) => {
        return this.history.set(name, { memory: m, location: at, type: typeOf(type) });
      }),
    ];
  }

  /** May throw Pending. */
  scope(view: Viewpoint = viewFrom(this.parts.debuggee.frame())): NameScope {
    return new NameScope(this.surroundings, view);
  }

  /** Sets a `$` variable of type int, or with no value makes it void. */
  setInteger(name: string, value: number | undefined): void {
    this.history.setNumber(name, this.parts.debuggee.types.int, value);
  }

  /** Sets `$_`, which holds the address that a command last showed. */
  setLastAddress(address: bigint, target = this.parts.debuggee.linker.types.named('void')): void {
    this.history.setNumber('$_', this.parts.debuggee.linker.types.pointerTo(target), address);
  }

  /** Every expression's code runs in one of these. */
  private computer(): Interpreter {
    const ps = this.parts.workspace.interpreterFor(this);
    // Above the user's definitions, so that none of them can change what C means.
    ps.dictionaries.push(...ps.dictionaries.slice(0, 1), this.operators);
    ps.disguise = CANNOT_COMPUTE;
    return ps;
  }

  private get hasOwnPrinters(): boolean {
    const printers = this.ps.find('$printers');
    return !(printers instanceof Dict) || printers.names().length > 0;
  }

  /** Every value is printed in one of these. Whoever writes a printer needs to see its errors. */
  private printer(): Interpreter {
    const ps = this.parts.workspace.interpreterFor(this);
    if (!this.hasOwnPrinters) ps.disguise = CANNOT_PRINT;
    return ps;
  }

  /** Runs code that asks a printer about a value, and gives what it leaves. */
  async runPrinter(code: PsArray, ...operands: Value[]): Promise<Value[]> {
    const ps = this.printer();
    await ps.run(code, ...operands);
    return ps.operands;
  }

  /** For what is needed while an expression is compiled. May throw Pending. */
  private runNow(code: PsArray, memory: Memory): Value | undefined {
    const ps = this.computer();
    ps.operands.push(memory);
    ps.runNow(code);
    return ps.operands.pop();
  }

  async run(code: PsArray, memory: Memory, caller: Caller): Promise<Value | undefined> {
    const ps = this.computer();
    this.callers.set(ps, caller);
    await ps.run(code, memory);
    return ps.operands.pop();
  }

  async result({ code, type, tree }: Compiled, memory: Memory, caller: Caller): Promise<Result> {
    const found = await this.run(code, memory, caller);
    if (!(found instanceof Location)) throw new Error('an expression left no location');
    return {
      memory,
      location: found,
      type,
      isPointee: tree.op === 'deref' || tree.op === 'printed',
    };
  }

  /** `manner` says what becomes of a call that stops. */
  async evaluate(
    expression: string,
    manner: Caller['manner'],
    view?: Viewpoint,
    wanted?: CType,
    more: Pick<Caller, 'journal' | 'format'> = {},
  ): Promise<Result> {
    const scope = await settle(() => this.scope(view));
    const compiled = await settle(() => compileExpression(expression, scope, wanted));
    const thread = scope.view.frame?.machine.stack.thread;
    const journal =
      manner === 'suspend' && contains(compiled.tree, 'call')
        ? (more.journal ?? new Journal())
        : undefined;
    const caller = { expression, manner, thread, journal, format: more.format };
    return {
      ...(await this.result(compiled, journal?.around(scope.memory) ?? scope.memory, caller)),
      memory: scope.memory,
    };
  }

  /** The number that an expression gives; for an array or a function, its address. */
  async integer(expression: string, view?: Viewpoint): Promise<bigint> {
    const { memory, location: at, type } = await this.evaluate(expression, 'unwind', view);
    const isCode = (type.is('pointer') ? type.target : type).is('function');
    const number = await settle(() => {
      if (!isScalar(type)) return at.address(memory);
      if (type.is('real', 'complex')) throw new LdbError(`${expression} is not an integer`);
      const bits = type.memoryType?.decode(at.fetchUnsigned(memory, type.size));
      return (type.isSigned ? BigInt.asIntN : BigInt.asUintN)(type.width, BigInt(String(bits)));
    });
    return isCode ? this.parts.debuggee.linker.codeMap.addressFrom(number) : number;
  }

  async print({ memory, location: at, type }: Result, style: Style = {}): Promise<Pretty> {
    const missing = absence(at);
    const explainsItself = type.reason !== undefined && type.size === undefined;
    if (missing && !explainsItself) return marked(missing);
    const { format = '', limits, options } = style;
    const printWith = async (more: Entries): Promise<Interpreter> => {
      const ps = this.printer();
      const overrides = { ...(limits && ONE_LINE), ...limits, ...options, ...more };
      ps.dictionaries.push(new Dict(overrides));
      await ps.run(executableName('PrintValue'), memory, at, type.dict, format);
      return ps;
    };
    const first = await printWith({});
    const mustFold = first.find('$FoldWhenCut') === true && first.output.isCut;
    return (mustFold ? await printWith({ $Repeats: BigInt(LONGEST_RUN) }) : first).output;
  }

  /** Runs longer than this are to be folded; 0 if none are. */
  foldingThreshold(isCut: boolean): number {
    const { ps } = this;
    return isCut && ps.find('$FoldWhenCut') ? LONGEST_RUN : Number(ps.find('$Repeats'));
  }

  async show(expression: string, given: Result, style?: Style): Promise<Shown> {
    const mayBeBase = given.isPointee && !style?.options?.$RawValues;
    const result = mayBeBase ? await settle(() => mostDerived(this.debuggee, given)) : given;
    const value = await this.print(result, style);
    return {
      record: { expression, ctype: String(result.type), text: value.layOut() },
      line: { head: `${heading(result.type, expression)} = `, value },
    };
  }

  /** Whether a value's own bits are all that printing it needs. */
  printsAlone(type: CType): boolean {
    const { ps } = this;
    // Another language's pointer may be shown as what it points to.
    const isReference = !!type.reference || !!type.language;
    const mayBeBase = type.is('pointer') && classOf(type.target).isDynamic();
    const follows =
      type.is('pointer') &&
      (isReference || mayBeBase || type.target.isCharacter || ps.find('$followpointers') !== 0n);
    return isScalar(type) && !follows && !this.hasOwnPrinters;
  }

  showBits(expression: string, type: CType, bits: bigint): ValueRecord {
    const ps = this.printer();
    const { memory } = this.parts.debuggee.live();
    ps.operands.push(memory, new Immediate(memory.encode(bits, type.size)), type.dict, '');
    ps.runNow('PrintValue');
    return { expression, ctype: String(type), text: ps.output.layOut() };
  }

  /** For a display or a trace, where a failure is shown in the value's place. */
  async showOrMark(
    expression: string,
    evaluate: () => Promise<Result>,
    style?: Style,
  ): Promise<Shown> {
    try {
      return await this.show(expression, await evaluate(), style);
    } catch (error) {
      if (!(error instanceof LdbError) || error instanceof Abandoned) throw error;
      const value = marked(error instanceof Unavailable ? error.brief : messageOf(error));
      return {
        record: { expression, ctype: '', text: value.layOut() },
        line: { head: `${expression} = `, value },
      };
    }
  }

  /** A variable as a declaration with its value. */
  async variable(memory: FrameMemory, symbol: Entry, style?: Style): Promise<ValueLine> {
    try {
      const result = await settle(() => variableIn(memory, symbol));
      return {
        head: `${declare(result.type, symbol.name)} = `,
        value: await this.print(result, style),
      };
    } catch (error) {
      if (!(error instanceof LdbError) || error instanceof Abandoned) throw error;
      return { head: `${symbol.name} = `, value: marked(error.message) };
    }
  }
}

function marked(problem: string): Pretty {
  const pretty = new Pretty();
  pretty.put(`<${problem}>`);
  return pretty;
}

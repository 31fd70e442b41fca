// PostScript's objects. Integers are bigints, reals are numbers, and strings are immutable.

import { LdbError } from '../base/errors.ts';
import { cached } from '../base/lazy.ts';
import type { Interpreter } from './interpreter.ts';

export type Value =
  null | boolean | bigint | number | string | Name | PsArray | Dict | Operator | Other;

/** An error that `stopped` can catch, under one of PostScript's names for errors. */
export class PsError extends LdbError {
  constructor(
    readonly errorName: string,
    message = errorName,
  ) {
    super(message);
  }
}

export class Name {
  constructor(
    readonly text: string,
    readonly executable = false,
  ) {}
}

/** An array or, if executable, a procedure. `cvx` gives a second object with the same items. */
export class PsArray {
  constructor(
    readonly items: Value[],
    readonly executable = false,
  ) {}
}

export const procedure = (...items: Value[]): PsArray => new PsArray(items, true);

export const executableName = (text: string): Name => new Name(text, true);

export class Operator {
  constructor(
    readonly name: string,
    /** A promise makes the interpreter wait. */
    readonly run: (ps: Interpreter) => Promise<void> | undefined,
  ) {}
}

/** The base of the types that the debugger adds, such as memories and locations. */
export abstract class Other {
  abstract readonly typeName: string;

  toString(): string {
    return `-${this.typeName}-`;
  }

  /** PostScript that builds the object again, if it can be written down. */
  toProgram(): Value[] | undefined {
    return undefined;
  }
}

class Mark extends Other {
  readonly typeName = 'mark';
}

export const MARK = new Mark();

/** A string made executable. */
export class Source extends Other {
  readonly typeName = 'string';

  constructor(readonly text: string) {
    super();
  }

  override toString(): string {
    return this.text;
  }
}

/** Written `'r'`; names a space of an abstract memory. */
export class Character extends Other {
  private static readonly all = new Map<string, Character>();
  readonly typeName = 'character';

  private constructor(readonly text: string) {
    super();
  }

  static of(text: string): Character {
    return cached(Character.all, text, () => new Character(text));
  }

  override toString(): string {
    return `'${this.text}'`;
  }
}

/** A value that is computed when it is first looked up. Undefined means that there is none. */
export type Thunk = () => Value | undefined;

export type Entries = Record<string, Value | Thunk | undefined>;

function keyOf(key: Value): Value {
  if (typeof key === 'string') return key;
  if (key instanceof Name) return key.text;
  return typeof key === 'number' && Number.isInteger(key) ? BigInt(key) : key;
}

/** A dictionary. It, and each of its values, may be filled in on first touch. */
export class Dict {
  /** Most of a symbol table's are never looked into, and so never need one. */
  private map: Map<Value, Value | Thunk> | undefined;
  private fill: ((dict: Dict) => void) | undefined;

  constructor(entries?: Entries) {
    if (entries) this.define(entries);
  }

  static lazy(fill: (dict: Dict) => void): Dict {
    const dict = new Dict();
    dict.fill = fill;
    return dict;
  }

  private contents(): Map<Value, Value | Thunk> {
    const { fill } = this;
    this.map ??= new Map();
    if (fill) {
      this.fill = undefined;
      try {
        fill(this);
      } catch (error) {
        this.fill = fill;
        throw error;
      }
    }
    return this.map;
  }

  define(entries: Entries): this {
    for (const key in entries) {
      const value = entries[key];
      if (value !== undefined) this.contents().set(key, value);
    }
    return this;
  }

  get(key: Value): Value | undefined {
    const plain = keyOf(key);
    const map = this.contents();
    const found = map.get(plain);
    if (typeof found !== 'function') return found;
    const value = found();
    if (value === undefined) map.delete(plain);
    else map.set(plain, value);
    return value;
  }

  put(key: Value, value: Value | Thunk): void {
    this.contents().set(keyOf(key), value);
  }

  delete(key: Value): void {
    this.contents().delete(keyOf(key));
  }

  /** The keys that are names, without computing their values. */
  names(): string[] {
    return [...this.contents().keys()].filter((key) => typeof key === 'string');
  }

  entries(): [Value, Value][] {
    return [...this.contents().keys()].flatMap((key): [Value, Value][] => {
      const value = this.get(key);
      return value === undefined ? [] : [[typeof key === 'string' ? new Name(key) : key, value]];
    });
  }

  /** A copy with some entries changed. Nothing is computed until the copy needs it. */
  with(entries: Entries): Dict {
    const copy = new Dict();
    for (const key of this.contents().keys()) copy.put(key, () => this.get(key));
    return copy.define(entries);
  }
}

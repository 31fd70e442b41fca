// A request's arguments, each checked for its type as it is read.

import { LdbError } from '../../base/errors.ts';

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Lua and Lisp cannot tell an empty list from an empty object, nor Lisp either from null. */
const isEmpty = (value: unknown): boolean =>
  typeof value === 'object' && Object.keys(value ?? {}).length === 0;

/** No path, name or expression can hold a zero byte. */
const isText = (value: unknown): value is string =>
  typeof value === 'string' && !value.includes('\0');

export class Fields {
  private readonly values: Record<string, unknown>;

  constructor(given: unknown, what: string) {
    if (isObject(given)) this.values = given;
    else if (given === undefined || isEmpty(given)) this.values = {};
    else throw new LdbError(`${what} must be an object`);
  }

  get names(): string[] {
    return Object.keys(this.values);
  }

  /** Undefined for one that is missing or null, as with every method that follows. */
  raw(name: string): unknown {
    return Object.hasOwn(this.values, name) ? (this.values[name] ?? undefined) : undefined;
  }

  text(name: string): string | undefined {
    const value = this.raw(name);
    if (value === undefined || isText(value)) return value;
    throw new LdbError(`${name} must be a string, with no zero byte`);
  }

  integer(name: string, least = 0, most = Number.MAX_SAFE_INTEGER): number | undefined {
    const value = this.raw(name);
    if (value === undefined) return undefined;
    if (typeof value !== 'number' || !Number.isInteger(value))
      throw new LdbError(`${name} must be a whole number`);
    if (value < least) throw new LdbError(`${name} must be at least ${least}`);
    if (value > most) throw new LdbError(`${name} must be at most ${most}`);
    return value;
  }

  flag(name: string): boolean | undefined {
    const value = this.raw(name);
    if (value === undefined || typeof value === 'boolean') return value;
    throw new LdbError(`${name} must be true or false`);
  }

  choice<T extends string>(name: string, choices: readonly T[]): T | undefined {
    const value = this.text(name);
    const found = choices.find((each) => each === value);
    if (value === undefined || found) return found;
    throw new LdbError(`${name} must be one of ${choices.join(', ')}`);
  }

  object(name: string): Fields {
    return new Fields(this.raw(name), name);
  }

  list(name: string): unknown[] {
    const value = this.raw(name);
    if (Array.isArray(value)) return value;
    if (value === undefined || isEmpty(value)) return [];
    throw new LdbError(`${name} must be a list`);
  }

  objects(name: string): Fields[] {
    return this.list(name).map((each) => new Fields(each, `each of ${name}`));
  }

  texts(name: string): string[] {
    const list = this.list(name);
    if (list.every(isText)) return list;
    throw new LdbError(`${name} must be a list of strings, with no zero byte`);
  }

  neededText(name: string): string {
    return this.text(name) ?? missing(name);
  }

  neededInteger(name: string, least?: number, most?: number): number {
    return this.integer(name, least, most) ?? missing(name);
  }
}

function missing(name: string): never {
  throw new LdbError(`${name} is missing`);
}

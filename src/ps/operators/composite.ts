// Operators on arrays, dictionaries and strings.

import { cached } from '../../base/lazy.ts';
import type { Interpreter } from '../interpreter.ts';
import { Dict, PsArray, PsError, type Value } from '../objects.ts';
import { plainText } from '../syntax.ts';
import { action, any, array, dict, fail, op, small, string, text, within } from './declare.ts';
import { popToMark, startOfTop } from './stack.ts';

const LENGTH_LIMIT = 1 << 24;
const DICTIONARY_DEPTH_LIMIT = 10_000;
const PERMANENT_DICTIONARIES = 2;

const allowed = (length: number): number =>
  length > LENGTH_LIMIT ? fail('limitcheck') : within(length, LENGTH_LIMIT);

const element = <T>(items: ArrayLike<T>, index: number): T =>
  items[within(index, items.length - 1)] as T;

const interval = (length: number, start: number, count: number): [number, number] => [
  within(start, length),
  start + within(count, length - start),
];

function putInterval(target: PsArray, start: number, source: Value[]): void {
  interval(target.items.length, start, source.length);
  for (const [i, item] of [...source].entries()) target.items[start + i] = item;
}

function present(value: Value | undefined, key: Value): Value {
  if (value === undefined) throw new PsError('undefined', `${plainText(key)} is undefined`);
  return value;
}

const current = (ps: Interpreter): Dict => ps.dictionaries.at(-1) as Dict;

const holder = (ps: Interpreter, key: Value): Dict | undefined =>
  ps.dictionaries.findLast((each) => each.get(key) !== undefined);

function buildDictionary(ps: Interpreter): Dict {
  const items = popToMark(ps);
  if (items.length % 2) fail('rangecheck');
  const built = new Dict();
  for (let i = 0; i < items.length; i += 2) built.put(items[i] as Value, items[i + 1] as Value);
  return built;
}

function search(haystack: string, needle: string): Value[] {
  const at = haystack.indexOf(needle);
  if (at < 0) return [haystack, false];
  return [haystack.slice(at + needle.length), needle, haystack.slice(0, at), true];
}

function token(source: string, ps: Interpreter): Value[] {
  const scanner = ps.scanner(source);
  const found = scanner.next();
  if (found === undefined) return [false];
  const selfDelimited = /[)>\]}[<]/.test(source.charAt(scanner.at - 1));
  const rest = source.slice(scanner.at);
  return [selfDelimited ? rest : rest.replace(/^\s/, ''), found, true];
}

/** What PostScript has worked out about a dictionary, kept apart so that it is not exported. */
const notes = new WeakMap<Dict, Dict>();

const arrayOperators = [
  op('array', [small], (n) => new PsArray(new Array<Value>(allowed(n)).fill(null))),
  op(']', [], (ps) => new PsArray(popToMark(ps))),
  op('length', [array], (a) => BigInt(a.items.length)),
  op('get', [array, small], (a, i) => element(a.items, i)),
  action('put', [array, small, any], (a, i, value) => putInterval(a, i, [value])),
  op('getinterval', [array, small, small], ({ items, executable }, start, count) => {
    return new PsArray(items.slice(...interval(items.length, start, count)), executable);
  }),
  action('putinterval', [array, small, array], (a, start, b) => putInterval(a, start, b.items)),
  op('aload', [array], (a) => [...a.items, a]),
  op('astore', [array], (a, ps) => {
    putInterval(a, 0, ps.operands.splice(startOfTop(ps, a.items.length)));
    return a;
  }),
  op('copy', [array, array], ({ items }, to) => {
    putInterval(to, 0, items);
    return items.length === to.items.length ? to : new PsArray([...items], to.executable);
  }),
];

const dictionaryOperators = [
  op('dict', [small], (n) => (n < 0 ? fail('rangecheck') : new Dict())),
  op('>>', [], buildDictionary),
  op('length', [dict], (d) => BigInt(d.entries().length)),
  op('maxlength', [dict], (d) => BigInt(d.entries().length + 1)),
  op('get', [dict, any], (d, key) => present(d.get(key), key)),
  action('put', [dict, any, any], (d, key, value) => d.put(key, value)),
  action('undef', [dict, any], (d, key) => d.delete(key)),
  op('known', [dict, any], (d, key) => d.get(key) !== undefined),
  op('copy', [dict, dict], (from, to) => {
    for (const [key, value] of from.entries()) to.put(key, value);
    return to;
  }),
  action('begin', [dict], (d, { dictionaries }) =>
    dictionaries.length < DICTIONARY_DEPTH_LIMIT ? dictionaries.push(d) : fail('dictstackoverflow'),
  ),
  action('end', [], ({ dictionaries }) =>
    dictionaries.length > PERMANENT_DICTIONARIES ? dictionaries.pop() : fail('dictstackunderflow'),
  ),
  action('def', [any, any], (key, value, ps) => current(ps).put(key, value)),
  action('store', [any, any], (key, value, ps) => (holder(ps, key) ?? current(ps)).put(key, value)),
  op('load', [any], (key, ps) => present(ps.find(key), key)),
  op('where', [any], (key, ps) => {
    const found = holder(ps, key);
    return found ? [found, true] : false;
  }),
  op('Notes', [dict], (d) => cached(notes, d, () => new Dict())),
  op('currentdict', [], current),
  op('countdictstack', [], (ps) => BigInt(ps.dictionaries.length)),
  action('cleardictstack', [], (ps) => ps.dictionaries.splice(PERMANENT_DICTIONARIES)),
];

const stringOperators = [
  op('string', [small], (n) => '\0'.repeat(allowed(n))),
  op('length', [text], (s) => BigInt(s.length)),
  op('get', [string, small], (s, i) => BigInt(element(s, i).charCodeAt(0))),
  action('put', [string, small, any], () => fail('invalidaccess')),
  action('putinterval', [string, small, string], () => fail('invalidaccess')),
  op('getinterval', [string, small, small], (s, i, n) => s.slice(...interval(s.length, i, n))),
  op('search', [string, string], search),
  op('anchorsearch', [string, string], (s, start) =>
    s.startsWith(start) ? [s.slice(start.length), start, true] : [s, false],
  ),
  op('token', [string], token),
  op('Concat', [text, text], (a, b) => (a + b).slice(0, allowed(a.length + b.length))),
];

export const compositeOperators = [...arrayOperators, ...dictionaryOperators, ...stringOperators];

// A LOCATION as the user wrote it, and the spots that it stands for in what is loaded now.

import { basename } from 'node:path';
import { attempt, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { suggestion } from '../../base/suggest.ts';
import { plural } from '../../base/text.ts';
import { isFunctionName } from '../../symbols/function-names.ts';
import { bodyAt, labelSpots } from '../../symbols/label-spots.ts';
import { lineSpots } from '../../symbols/line-spots.ts';
import type { Linker } from '../../symbols/linker.ts';
import { findSourceFile, functionSpots, proceduresNamed, type Spot } from '../../symbols/places.ts';
import { tails } from '../../symbols/table/qualified-names.ts';
import { bodyOf } from '../../symbols/table/statements.ts';
import type { Catalogues } from '../catalogue/catalogues.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Evaluator } from '../values/evaluator.ts';
import type { Anchor } from './anchor.ts';
import { withoutContinuations } from './continuations.ts';

export interface LocationNeeds {
  debuggee: Debuggee;
  catalogues: Catalogues;
  values: Evaluator;
}

/** What a line was like in one build, by which it is found in the next. */
export interface LineMemory extends Anchor {
  /** When the file with its code was written. */
  built: number;
  /** No other line had its text. */
  isUnique: boolean;
  function: string | undefined;
}

export type Where =
  | { kind: 'function'; name: string; file?: string; label?: string }
  | { kind: 'point'; name: string; index: number }
  | {
      kind: 'line';
      file: string;
      line: number;
      column: number | undefined;
      memory?: LineMemory | undefined;
    }
  /** `address` is a link-time one if there is a module, so that it holds from run to run. */
  | { kind: 'address'; module: string | undefined; address: bigint; buildId?: string };

/** `text` is how it is shown. */
export type CodeLocation = Where & { text: string };

const USAGE = 'give FUNCTION, FILE:LINE[,COLUMN], LINE, FUNCTION:N, FUNCTION:LABEL or *ADDRESS';
const LINE = /^(?:(?:"([^"]+)"|'([^']+)'|(.+?))\s*:\s*)?(\d+)(?:\s*[,:]\s*(\d+))?$/;
/** [FILE:]FUNCTION[:LABEL] */
const IN_FUNCTION =
  /^(?:(?:"([^"]+)"|'([^']+)'|([^:]+\.\w+))\s*:(?!:)\s*)?(.+?)(?:\s*(?<!:):\s*([\w$]+))?$/;
const LOCATION_OPTIONS = ['source', 'function', 'label', 'line'];

async function addressLocation(
  { debuggee, values }: LocationNeeds,
  text: string,
): Promise<CodeLocation> {
  const address = debuggee.linker.codeMap.addressFrom(
    BigInt.asUintN(debuggee.linker.machine.wordSize * 8, await values.integer(text.slice(1))),
  );
  const module = debuggee.linker.moduleAt(address);
  return {
    kind: 'address',
    text,
    module: module?.elf.path,
    address: address - (module?.bias ?? 0n),
  };
}

/** GDB's form with options, such as `-source a.c -line 7`, in the usual form. */
function withoutOptions(text: string): string {
  if (!/^-[a-z]/.test(text)) return text;
  const given = new Map<string, string>();
  const rest = text.replace(
    /-([a-z]+)\s+("[^"]+"|\S+)\s*/gy,
    (whole, word: string, value: string) => {
      const [option, other] = LOCATION_OPTIONS.filter((each) => each.startsWith(word));
      if (!option || other || given.has(option)) return whole;
      given.set(option, value);
      return '';
    },
  );
  if (rest || (given.has('line') && (given.has('function') || given.has('label'))))
    throw new LdbError(
      `${text} is not a location; give -line, or -function and perhaps -label, and perhaps -source`,
    );
  return LOCATION_OPTIONS.flatMap((option) => given.get(option) ?? []).join(':');
}

/** A name alone is a function's, or failing that a label's in the focus's function. */
async function namedLocation({ debuggee }: LocationNeeds, name: string): Promise<CodeLocation> {
  const body =
    (await settle(() => debuggee.frame()?.layer?.body)) ?? debuggee.mainSite()?.procedure();
  const hasLabel = attempt(() => body?.labels.some((label) => label.name === name));
  if (body && hasLabel && functionSpots(debuggee.linker, name).length === 0)
    return { kind: 'function', text: `${body.name}:${name}`, name: body.name, label: name };
  return { kind: 'function', text: name, name };
}

export async function parseLocation(parts: LocationNeeds, given: string): Promise<CodeLocation> {
  const { debuggee } = parts;
  const text = withoutOptions(given).replace(/(^|:)'([^']+)'$/, '$1$2');
  if (text.startsWith('*')) return addressLocation(parts, text);
  const isOffset = /^[+-]\d+$/.test(text);
  const here = async () => {
    // An offset is from where the program stands, whatever has been listed since.
    const standing = isOffset ? await settle(() => debuggee.frame()?.place) : undefined;
    const place = standing ?? (await debuggee.currentPlace());
    if (!place) throw new LdbError('there is no current source file; give FILE:LINE');
    return place;
  };
  const [, doubleQuoted, singleQuoted, bare, digits, columnText] =
    LINE.exec(isOffset ? '0' : text) ?? [];
  if (digits !== undefined) {
    const named = doubleQuoted ?? singleQuoted ?? bare;
    const column = columnText === undefined ? undefined : Number(columnText);
    const isPoint = bare && !bare.includes('.') && isFunctionName(bare) && column === undefined;
    // NAME:N is a stopping point unless NAME is the name of exactly one source file.
    if (isPoint && !attempt(() => findSourceFile(debuggee.linker, bare))) {
      return { kind: 'point', text, name: bare, index: Number(digits) };
    }
    const file = named ?? (await here()).file;
    const line = isOffset ? (await here()).line + Number(text) : Number(digits);
    if (line < 1) throw new LdbError('lines are numbered from 1');
    const shown = `${named ?? basename(file)}:${line}${column === undefined ? '' : `,${column}`}`;
    return { kind: 'line', text: shown, file, line, column };
  }
  if (isFunctionName(text)) return namedLocation(parts, text);
  const [, quoted, singly, plain, name, label] = IN_FUNCTION.exec(text) ?? [];
  const file = quoted ?? singly ?? plain;
  if (name && isFunctionName(name))
    return { kind: 'function', text, name, ...(file && { file }), ...(label && { label }) };
  throw new LdbError(`${text || 'nothing'} is not a location; ${USAGE}`);
}

function pointSpots(linker: Linker, name: string, index: number): Spot[] {
  return proceduresNamed(linker, name).map((procedure) => {
    const points = procedure.points();
    const row = points[index];
    if (!row)
      throw new LdbError(`${name} has ${plural(points.length, 'stopping point')}, numbered from 0`);
    const inside = bodyOf(procedure.statementsAt(row.address).at(-1)?.chain ?? []);
    return { address: linker.loaded(procedure.unit, row.address), row, inside };
  });
}

/** `starts` are those of the function's copies. */
function spotsOfLabel(linker: Linker, starts: Spot[], name: string, label: string): Spot[] {
  const spots = starts.flatMap((start) => labelSpots(linker, start, label));
  if (spots.length > 0 || starts.length === 0) return spots;
  const known = starts
    .flatMap((start) => bodyAt(linker, start)?.labels ?? [])
    .map((each) => each.name);
  if (known.includes(label))
    throw new LdbError(`the code at ${label} in ${name} was optimised away`);
  throw new LdbError(`${name} has no label ${label}${suggestion(label, known)}`);
}

/** None if nothing loaded has the function or file. It throws if one does and the rest is wrong. */
export function findSpots(linker: Linker, where: Where): Spot[] {
  if (where.kind === 'point') return pointSpots(linker, where.name, where.index);
  if (where.kind === 'address') {
    if (where.module === undefined) return [{ address: where.address }];
    const copies = linker.modules.filter(({ elf }) => elf.path === where.module);
    return copies.map(({ bias }) => ({ address: where.address + bias }));
  }
  const file = where.file === undefined ? undefined : findSourceFile(linker, where.file);
  if (where.file !== undefined && !file) return [];
  if (where.kind === 'function') {
    const isInFile = ({ address }: Spot): boolean =>
      !file || file.units.some((unit) => unit === linker.siteAt(address).unit());
    const starts = functionSpots(linker, where.name).filter(isInFile);
    return where.label === undefined
      ? starts
      : spotsOfLabel(linker, starts, where.name, where.label);
  }
  const spots = file ? lineSpots(linker, file, where.line, where.column) : [];
  if (spots.length === 0)
    throw new LdbError(`${basename(where.file)} has no code at or after line ${where.line}`);
  return withoutContinuations(linker, spots);
}

/** Why a location has no spots, with a name that could have been meant. */
export function whyNotFound(
  { debuggee: { linker }, catalogues }: LocationNeeds,
  where: Where,
): string {
  if (where.kind === 'address') return `${where.module} is not loaded`;
  const advice = linker.main.table ? '' : `; ${linker.main.name} ${linker.main.whyUndescribed()}`;
  if (
    where.kind === 'line' ||
    (where.kind === 'function' && where.file && !findSourceFile(linker, where.file))
  ) {
    const files = [...catalogues.names('files')].map((each) => basename(each));
    const near = suggestion(basename(where.file ?? ''), new Set(files));
    return `there is no source file ${where.file}${near || advice}`;
  }
  if (where.kind === 'point' && linker.linkerSymbol(where.name)) {
    return `${where.name} has no stopping points, since it has no debug information`;
  }
  const { binary } = linker.main;
  const isFunction = (name: string): boolean =>
    binary.symbolsNamed(name).some(({ kind }) => kind === 'function');
  // Mangled names are too unlike the source's to be near one, so those come from the units.
  const described = (): string[] =>
    binary.symbolsContaining('_Z').length > 0
      ? [...catalogues.names('symbols')].flatMap(tails)
      : [];
  const near =
    suggestion(where.name, binary.symbolNames(), isFunction) ||
    suggestion(where.name, described(), (name) => functionSpots(linker, name).length > 0);
  return `there is no function ${where.name}${near || advice}`;
}

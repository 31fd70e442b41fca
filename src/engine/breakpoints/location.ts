// A LOCATION as the user wrote it, and the spots that it stands for in what is loaded now.

import { basename } from 'node:path';
import { attempt, LdbError } from '../../base/errors.ts';
import { suggestion } from '../../base/suggest.ts';
import { plural } from '../../base/text.ts';
import { lineSpots } from '../../symbols/line-spots.ts';
import type { Linker } from '../../symbols/linker.ts';
import { findSourceFile, functionSpots, proceduresNamed, type Spot } from '../../symbols/places.ts';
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
  | { kind: 'function'; name: string; file?: string }
  | { kind: 'point'; name: string; index: number }
  | {
      kind: 'line';
      file: string;
      line: number;
      column: number | undefined;
      memory?: LineMemory | undefined;
    }
  /** `address` is a link-time one if there is a module, so that it holds from run to run. */
  | { kind: 'address'; module: string | undefined; address: bigint };

/** `text` is how it is shown. */
export type CodeLocation = Where & { text: string };

const USAGE = 'give FUNCTION, FILE:LINE[,COLUMN], LINE, FUNCTION:N or *ADDRESS';
const LINE = /^(?:(?:"([^"]+)"|'([^']+)'|(.+?))\s*:\s*)?(\d+)(?:\s*[,:]\s*(\d+))?$/;
const FUNCTION_IN_FILE = /^(?:"([^"]+)"|([^:]+\.\w+))\s*:\s*([A-Za-z_$][\w$]*)$/;
const FUNCTION = /^[\p{ID_Start}_$][\p{ID_Continue}$.]*(::[\p{ID_Continue}~$]+)*$/u;

async function addressLocation(
  { debuggee, values }: LocationNeeds,
  text: string,
): Promise<CodeLocation> {
  const address = BigInt.asUintN(
    debuggee.linker.machine.wordSize * 8,
    await values.integer(text.slice(1)),
  );
  const module = debuggee.linker.moduleAt(address);
  return {
    kind: 'address',
    text,
    module: module?.elf.path,
    address: address - (module?.bias ?? 0n),
  };
}

export async function parseLocation(parts: LocationNeeds, text: string): Promise<CodeLocation> {
  const { debuggee } = parts;
  if (text.startsWith('*')) return addressLocation(parts, text);
  const here = async () => {
    const place = await debuggee.currentPlace();
    if (!place) throw new LdbError('there is no current source file; give FILE:LINE');
    return place;
  };
  const isOffset = /^[+-]\d+$/.test(text);
  const [, doubleQuoted, singleQuoted, bare, digits, columnText] =
    LINE.exec(isOffset ? '0' : text) ?? [];
  if (digits !== undefined) {
    const named = doubleQuoted ?? singleQuoted ?? bare;
    const column = columnText === undefined ? undefined : Number(columnText);
    const isPoint = bare && !bare.includes('.') && FUNCTION.test(bare) && column === undefined;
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
  const [, quoted, plain, name] = FUNCTION_IN_FILE.exec(text) ?? [];
  if (name) return { kind: 'function', text, name, file: quoted ?? plain ?? '' };
  if (FUNCTION.test(text)) return { kind: 'function', text, name: text };
  throw new LdbError(`${text || 'nothing'} is not a location; ${USAGE}`);
}

function pointSpots(linker: Linker, name: string, index: number): Spot[] {
  return proceduresNamed(linker, name).map((procedure) => {
    const points = procedure.points();
    const row = points[index];
    if (!row)
      throw new LdbError(`${name} has ${plural(points.length, 'stopping point')}, numbered from 0`);
    const inside = bodyOf(procedure.statementsAt(row.address).at(-1)?.chain ?? []);
    return { address: procedure.unit.module.loaded(row.address), row, inside };
  });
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
    return functionSpots(linker, where.name).filter(isInFile);
  }
  const spots = file ? lineSpots(file, where.line, where.column) : [];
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
  const functions = linker.main.allSymbols().filter(({ kind }) => kind === 'function');
  const names = functions.map(({ name }) => name);
  return `there is no function ${where.name}${suggestion(where.name, names) || advice}`;
}

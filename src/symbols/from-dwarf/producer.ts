// What a unit says of the compiler that made it, where that bears on the meaning of its types.

import { cached } from '../../base/lazy.ts';
import { AT, TAG } from '../dwarf/constants.ts';
import type { Die } from '../dwarf/die.ts';
import type { DwarfUnit } from '../dwarf/info.ts';
import { C, CXX, languageWithCode, type SourceLanguage } from '../table/languages.ts';

/** gcc lists its options here too. A type unit has none, and takes that of its file's first. */
export function producerOf({ unit }: Die): string {
  const own = unit.root().string(AT.producer);
  return own ?? unit.file.units()[0]?.root().string(AT.producer) ?? '';
}

export const isByClang = (die: Die): boolean => producerOf(die).includes('clang');

/** Ada, Cobol, Fortran, Pascal, Modula, PL/I and Julia (DWARF 5, table 7.17). */
const COUNT_FROM_ONE = [
  3, 5, 6, 7, 8, 9, 0x0a, 0x0d, 0x0e, 0x0f, 0x17, 0x1f, 0x22, 0x23, 0x2d, 0x2e, 0x2f,
];

const languageOf = ({ unit }: Die): number | undefined => unit.root().number(AT.language);

const ONLY_IN_CXX: number[] = [TAG.namespace, TAG.class_type, TAG.reference_type, TAG.inheritance];

const languages = new WeakMap<DwarfUnit, SourceLanguage>();

/** A unit that dwz made has no language, and is known by the kinds of entry that it may have. */
export function sourceLanguage(die: Die): SourceLanguage {
  return cached(languages, die.unit, () => {
    const code = languageOf(die);
    if (code !== undefined) return languageWithCode(code);
    const shapes = die.unit.abbreviations().outlines();
    return shapes.some(({ tag }) => ONLY_IN_CXX.includes(tag)) ? CXX : C;
  });
}

const OBJECTIVE_C = 0x10;

/** Whether a unit lays out and passes values as C or C++ does. */
export function familyOf(die: Die): 'c' | 'c++' | 'other' {
  const language = sourceLanguage(die);
  if (language === C || languageOf(die) === OBJECTIVE_C) return 'c';
  return language === CXX ? 'c++' : 'other';
}

export const defaultLowerBound = (die: Die): number =>
  COUNT_FROM_ONE.includes(languageOf(die) ?? 0) ? 1 : 0;

/** Whether a unit names its functions without their types, as -g1, -gline-tables-only and the
 * assembler do. */
export function omitsTypes(die: Die): boolean {
  const levels = producerOf(die).match(/ -g(gdb)?[0-3]?(?= |$)/g);
  if (levels) return levels.at(-1)?.endsWith('1') ?? false;
  // With line tables alone, clang gives a function no frame base.
  if (isByClang(die) && die.has(AT.frame_base)) return false;
  const isTyped = ({ names }: { names: number[] }): boolean =>
    names.includes(AT.type) || names.includes(AT.prototyped);
  return familyOf(die) !== 'c++' && !die.unit.abbreviations().all().some(isTyped);
}

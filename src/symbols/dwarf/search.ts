// Which units may define a name, found without parsing them and without an index.
//
// The name is sought in the string table, and its offset there among the raw entries. A hit counts
// if the bytes before it could open an entry that defines something. The answer may have units too
// many, but never too few.

import { partitionPoint } from '../../base/bytes.ts';
import { attempt } from '../../base/errors.ts';
import { cached, lazy } from '../../base/lazy.ts';
import { occurrences, placesOfWords } from '../../base/searching.ts';
import { languageWithCode } from '../table/languages.ts';
import { simpleName } from '../table/qualified-names.ts';
import type { Naming } from '../table/unit.ts';
import type { Outline } from './abbrev.ts';
import { AT, FORM, TAG } from './constants.ts';
import type { DwarfFile } from './file.ts';
import type { DwarfUnit } from './info.ts';
import { readLineHeader } from './line.ts';
import { SearchCache } from './search-cache.ts';

const NOT_DEFINITIONS: number[] = [TAG.member, TAG.formal_parameter];

/** A name ends its string, or is followed by template arguments. */
const NAME_ENDS = [...Buffer.from('\0< ')];

/** The attributes, each with a form, by which an entry can have its name in another unit. */
const LEADING_OUT = [
  [AT.abstract_origin, FORM.ref_addr],
  [AT.specification, FORM.ref_addr],
  [AT.import, FORM.ref_addr],
  [AT.type, FORM.ref_sig8],
  [AT.GNU_dwo_name, FORM.strp],
  [AT.GNU_dwo_name, FORM.string],
] as const;

/** Whether an entry of this kind can define a name. A variable's definition may take its name from
 * a declaration, and where there are classes so may that of any member. */
function canDefine({ tag, isDeclaration }: Outline, hasClasses: boolean): boolean {
  if (!isDeclaration) return !NOT_DEFINITIONS.includes(tag);
  return tag === TAG.variable || (hasClasses && (tag === TAG.subprogram || tag === TAG.member));
}

export class NameSearch {
  private readonly openings = new Map<DwarfUnit, Outline[]>();

  constructor(private readonly file: DwarfFile) {}

  private readonly cache = lazy(() => new SearchCache(this.file.elf));

  /** Whether some abbreviation has an attribute in a form. The two are sought as bytes, which may
   * mean something else where they are found, so the table that holds them is then read. */
  private hasAttribute(name: number, form: number): boolean {
    const { file } = this;
    const encoded = name < 0x80 ? [name, form] : [0x80 | (name & 0x7f), name >> 7, form];
    const has = (unit: DwarfUnit): boolean =>
      unit
        .abbreviations()
        .all()
        .some(({ attributes }) => attributes.some((it) => it.name === name && it.form === form));
    for (const at of occurrences(file.section('abbrev'), Buffer.from(encoded))) {
      const units = this.unitsByTable();
      const count = partitionPoint(units.length, (i) => (units[i]?.abbreviationsAt ?? 0) <= at);
      const unit = units[count - 1];
      // A damaged table may have had it.
      if (unit && (attempt(() => has(unit)) ?? true)) return true;
    }
    return false;
  }

  private readonly unitsByTable = lazy(() =>
    this.file.everyUnit().toSorted((a, b) => a.abbreviationsAt - b.abbreviationsAt),
  );

  /** With LTO, dwz, type units and split units, an entry's name may lie outside its unit. */
  private readonly namesLieElsewhere = lazy(() => {
    const { file } = this;
    const hasSignatures = file.everyUnit().some((unit) => unit.signature !== undefined);
    const isShared = file.elf.section('.gnu_debugaltlink') ?? file.elf.section('.debug_sup');
    const isWide = file.units().some((unit) => unit.offsetSize === 8);
    return (
      !!isShared ||
      hasSignatures ||
      isWide ||
      LEADING_OUT.some(([name, form]) => this.hasAttribute(name, form))
    );
  });

  /** Whether the code of an abbreviation that defines a name stands the right distance before `at`.
   * What came before the piece is not at hand, and may be anything. */
  private opensDefinition(unit: DwarfUnit, piece: Buffer, at: number): boolean {
    // A unit whose abbreviations are damaged can define nothing.
    const openings = (): Outline[] => {
      const { hasNamespaces = false } = languageWithCode(unit.root().number(AT.language) ?? 0);
      const all = unit.abbreviations().outlines();
      return all.filter((each) => each.hasName && canDefine(each, hasNamespaces));
    };
    const read = () => attempt(openings) ?? [];
    return cached(this.openings, unit, read).some(({ code, beforeName }) => {
      const lastByte = code < 0x80 ? code : code >> 7;
      const codeAt = at - beforeName - 1;
      return Number.isNaN(codeAt) || codeAt < 0 || code >= 0x4000 || piece[codeAt] === lastByte;
    });
  }

  /** The undamaged units that name strings by index, in the order of their tables of offsets. */
  private readonly indexedUnits = lazy(() =>
    this.file
      .units()
      .filter((unit) => attempt(() => unit.root().has(AT.str_offsets_base)))
      .sort((a, b) => a.stringOffsetsAt() - b.stringOffsetsAt()),
  );

  private remembered(key: string, search: () => DwarfUnit[] | undefined): DwarfUnit[] | undefined {
    const known = this.cache().recall(key);
    if (known) return known.flatMap((offset) => this.file.unitAt(offset) ?? []);
    const found = search();
    if (found)
      this.cache().keep(
        key,
        found.map(({ offset }) => offset),
      );
    return found;
  }

  /** In any scope, and with any template arguments. Undefined if any unit may. */
  unitsNaming(name: string, how: Naming): DwarfUnit[] | undefined {
    const simple = simpleName(name);
    const search = () => (this.namesLieElsewhere() ? undefined : this.search(simple, how));
    return this.remembered(`${how} ${simple}`, search);
  }

  /** Those whose line tables may list a file of this name, in whatever folder. */
  unitsWithFile(name: string): DwarfUnit[] {
    // A damaged one is kept, so that its damage is reported.
    const mayHave = (unit: DwarfUnit): boolean =>
      attempt(() => !!readLineHeader(unit)?.hasFile(name)) ?? true;
    return this.remembered(`file ${name}`, () => this.file.units().filter(mayHave)) ?? [];
  }

  private search(name: string, how: Naming): DwarfUnit[] {
    const { file } = this;
    const needle = Buffer.from(`${name}\0`);
    const strings = file.section('str');
    const endsName = (at: number): boolean =>
      NAME_ENDS.includes(strings[at + needle.length - 1] ?? 0);
    const offsets = [...occurrences(strings, needle.subarray(0, -1))].filter(endsName);
    const placesIn = (data: Buffer) => placesOfWords(data, offsets, file.elf.littleEndian);
    const found = new Set<DwarfUnit>();
    for (const [piece, start] of file.infoPieces(needle.length + 4)) {
      for (const at of [...placesIn(piece), ...occurrences(piece, needle)]) {
        const unit = file.unitContaining(start + at);
        if (!unit || found.has(unit)) continue;
        if (how === 'mention' || this.opensDefinition(unit, piece, at)) found.add(unit);
      }
    }
    for (const at of placesIn(file.section('str_offsets'))) {
      // After clang's LTO, many units share one table.
      const units = this.indexedUnits();
      const table = units.findLast((unit) => unit.stringOffsetsAt() <= at)?.stringOffsetsAt();
      for (const unit of units) if (unit.stringOffsetsAt() === table) found.add(unit);
    }
    return file.units().filter((unit) => found.has(unit));
  }
}

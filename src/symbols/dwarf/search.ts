// Which units may define a name, found without parsing them and without an index.
//
// The name is sought in the string table, and its offset there among the raw entries. A hit counts
// if the bytes before it could open an entry that defines something. The answer may have units too
// many, but never too few.

import { attempt } from '../../base/errors.ts';
import { cached, lazy } from '../../base/lazy.ts';
import { occurrences, placesOfWords } from '../../base/searching.ts';
import { simpleName } from '../table/qualified-names.ts';
import type { Naming } from '../table/unit.ts';
import { AT, FORM, TAG } from './constants.ts';
import type { DwarfFile } from './file.ts';
import type { DwarfUnit } from './info.ts';
import { readLineHeader } from './line.ts';
import { SearchCache } from './search-cache.ts';

const NOT_DEFINITIONS: number[] = [TAG.member, TAG.formal_parameter];

/** A name ends its string, or is followed by template arguments. */
const NAME_ENDS = [...Buffer.from('\0< ')];

/** The attribute's number, as an abbreviation encodes it. */
const GNU_DWO_NAME = [0xb0, 0x42];

/** How an entry that defines a name begins: its abbreviation's code, `distance` bytes before the
 * name. */
interface Opening {
  code: number;
  /** NaN if it varies. */
  distance: number;
}

function openingsOf(unit: DwarfUnit): Opening[] {
  return [...unit.abbreviations().values()].flatMap(({ code, tag, attributes }) => {
    const index = attributes.findIndex(({ name }) => name === AT.name);
    // A variable's definition may take its name from a declaration.
    const declares = tag !== TAG.variable && attributes.some(({ name }) => name === AT.declaration);
    if (index < 0 || declares || NOT_DEFINITIONS.includes(tag)) return [];
    const sizes = attributes.slice(0, index).map(({ size }) => (size < 0 ? Number.NaN : size));
    return [{ code, distance: sizes.reduce((a, b) => a + b, 0) }];
  });
}

export class NameSearch {
  private readonly openings = new Map<DwarfUnit, Opening[]>();

  constructor(private readonly file: DwarfFile) {}

  private readonly cache = lazy(() => new SearchCache(this.file.elf));

  /** With LTO, dwz, type units and split units, an entry's name may lie outside its unit. */
  private readonly namesLieElsewhere = lazy(() => {
    const { file } = this;
    const pairs = [
      [AT.abstract_origin, FORM.ref_addr],
      [AT.specification, FORM.ref_addr],
      [AT.import, FORM.ref_addr],
      [AT.type, FORM.ref_sig8],
      [...GNU_DWO_NAME, FORM.strp],
      [...GNU_DWO_NAME, FORM.string],
    ];
    const hasSignatures = file.everyUnit().some((unit) => unit.signature !== undefined);
    const isShared = file.elf.section('.gnu_debugaltlink') ?? file.elf.section('.debug_sup');
    const isWide = file.units().some((unit) => unit.offsetSize === 8);
    const abbreviations = file.section('abbrev');
    return (
      !!isShared ||
      hasSignatures ||
      isWide ||
      pairs.some((pair) => abbreviations.includes(Buffer.from(pair)))
    );
  });

  private opensDefinition(unit: DwarfUnit, at: number): boolean {
    const { data } = unit.cursor(at);
    // A unit whose abbreviations are damaged can define nothing.
    const openings = cached(this.openings, unit, () => attempt(() => openingsOf(unit)) ?? []);
    return openings.some(({ code, distance }) => {
      const lastByte = code < 0x80 ? code : code >> 7;
      return Number.isNaN(distance) || code >= 0x4000 || data[at - distance - 1] === lastByte;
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
        if (how === 'mention' || this.opensDefinition(unit, start + at)) found.add(unit);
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

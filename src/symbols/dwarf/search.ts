// Which units may define a name, found without parsing them and without an index.
//
// The name is sought in the string table, and its offset there among the raw entries. A hit counts
// if the bytes before it could open an entry that defines something. The answer may have units too
// many, but never too few.

import { fromInteger } from '../../base/bytes.ts';
import { attempt } from '../../base/errors.ts';
import { cached, lazy } from '../../base/lazy.ts';
import { occurrences } from '../elf/symbols.ts';
import { AT, FORM, TAG } from './constants.ts';
import type { DwarfFile } from './file.ts';
import { Findings } from './findings.ts';
import type { DwarfUnit } from './info.ts';

/** Beyond this many needles, one pass in JavaScript beats a native search for each. */
const FEW = 8;

const NOT_DEFINITIONS: number[] = [TAG.member, TAG.formal_parameter];

/** What must precede a name for it to belong to a definition: a code, so many bytes before. */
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

  private readonly findings = lazy(() => new Findings(this.file.elf));

  /** With LTO, dwz, type units and split units, an entry's name may lie outside its unit. */
  private readonly namesLieElsewhere = lazy(() => {
    const { file } = this;
    const pairs = [
      [AT.abstract_origin, FORM.ref_addr],
      [AT.import, FORM.ref_addr],
      [AT.type, FORM.ref_sig8],
      [TAG.skeleton_unit, 0, AT.stmt_list],
      [TAG.skeleton_unit, 0, AT.low_pc],
      [TAG.skeleton_unit, 0, AT.ranges],
      [0xb0, 0x42, FORM.strp], // GNU_dwo_name
    ];
    const hasTypeUnits = file.everyUnit().some((unit) => unit.typeOffset > 0);
    const isShared = file.elf.section('.gnu_debugaltlink') ?? file.elf.section('.debug_sup');
    const isWide = file.units().some((unit) => unit.offsetSize === 8);
    const abbreviations = file.section('abbrev');
    return (
      !!isShared ||
      hasTypeUnits ||
      isWide ||
      pairs.some((pair) => abbreviations.includes(Buffer.from(pair)))
    );
  });

  private *placesOfOffsets(data: Buffer, offsets: number[]): Generator<number> {
    const { littleEndian } = this.file.elf;
    const needles = offsets.map((at) => Buffer.from(fromInteger(BigInt(at), 4, littleEndian)));
    if (needles.length <= FEW) {
      for (const needle of needles) yield* occurrences(data, needle);
      return;
    }
    const wanted = new Set(needles.map((needle) => needle.readInt32BE()));
    const likely = new Uint8Array(1 << 16);
    for (const value of wanted) likely[(value >>> 8) & 0xffff] = 1;
    for (let i = 0, window = 0; i < data.length; i++) {
      window = (window << 8) | (data[i] as number);
      if (likely[(window >>> 8) & 0xffff] && wanted.has(window)) yield i - 3;
    }
  }

  private opensDefinition(unit: DwarfUnit, at: number): boolean {
    const { data } = unit.cursor(at);
    const openings = cached(this.openings, unit, () => attempt(() => openingsOf(unit)) ?? []);
    return openings.some(({ code, distance }) => {
      const lastByte = code < 0x80 ? code : code >> 7;
      return Number.isNaN(distance) || code >= 0x4000 || data[at - distance - 1] === lastByte;
    });
  }

  /** Units that name strings by index, each with where its table of them starts. */
  private readonly indexedUnits = lazy(() =>
    this.file
      .units()
      .filter((unit) => attempt(() => unit.root().has(AT.str_offsets_base)))
      .sort((a, b) => a.stringOffsetsAt() - b.stringOffsetsAt()),
  );

  unitsNaming(name: string): DwarfUnit[] {
    const { file } = this;
    if (this.namesLieElsewhere()) return file.everyUnit();
    const offsets = new Set(
      this.findings().of(name, () => this.search(name).map(({ offset }) => offset)),
    );
    return file.units().filter(({ offset }) => offsets.has(offset));
  }

  private search(name: string): DwarfUnit[] {
    const { file } = this;
    const needle = Buffer.from(`${name}\0`);
    const offsets = [...occurrences(file.section('str'), needle)];
    const found = new Set<DwarfUnit | undefined>();
    for (const [piece, start] of file.infoPieces(needle.length + 4)) {
      for (const at of [...this.placesOfOffsets(piece, offsets), ...occurrences(piece, needle)]) {
        const unit = file.unitContaining(start + at);
        if (unit && !found.has(unit) && this.opensDefinition(unit, start + at)) found.add(unit);
      }
    }
    for (const at of this.placesOfOffsets(file.section('str_offsets'), offsets)) {
      found.add(this.indexedUnits().findLast((unit) => unit.stringOffsetsAt() <= at));
    }
    return file.units().filter((unit) => found.has(unit));
  }
}

// Split DWARF: the unit that a skeleton left in a .dwo file.

import { basename, dirname, join, resolve } from 'node:path';
import { FormatError } from '../../base/errors.ts';
import { isFile } from '../../base/paths.ts';
import { ElfFile } from '../elf/file.ts';
import { AT, TAG } from './constants.ts';
import { DwarfFile } from './file.ts';
import type { DwarfUnit } from './info.ts';

const pairing = (unit: DwarfUnit): bigint | undefined =>
  unit.signature ?? unit.root().constant(AT.GNU_dwo_id);

/** The unit that has the entries: the split one, or the unit itself if it is no skeleton. */
export function fullUnit(skeleton: DwarfUnit): DwarfUnit {
  const root = skeleton.root();
  const name = root.string(AT.dwo_name) ?? root.string(AT.GNU_dwo_name);
  if (name === undefined) return skeleton;
  const beside = dirname(skeleton.file.elf.path);
  const built = resolve(root.string(AT.comp_dir) ?? '', name);
  const path = [built, resolve(beside, name), join(beside, basename(name))]
    .flatMap((each) => skeleton.file.elf.placesOf(each))
    .find(isFile);
  if (!path) throw new FormatError(`${built} is missing`);

  const elf = ElfFile.open(path);
  const file = new DwarfFile(new ElfFile(path, elf.read(0, elf.length), elf.length), [], '.dwo');
  elf.close(); // a large program has more of these than a process may hold open
  for (const unit of file.everyUnit()) unit.skeleton = skeleton;
  const matches = (unit: DwarfUnit): boolean =>
    unit.root().tag === TAG.compile_unit && pairing(unit) === pairing(skeleton);
  const found = file.everyUnit().find(matches);
  if (!found) throw new FormatError(`${path} was made for another build`);
  return found;
}

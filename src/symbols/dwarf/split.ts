// Split DWARF: the units that a program's skeletons left in .dwo files, or in a package of them.

import { basename, dirname, join, resolve } from 'node:path';
import { attempt, FormatError } from '../../base/errors.ts';
import { cached, lazy } from '../../base/lazy.ts';
import { isFile } from '../../base/paths.ts';
import { firstAccepted, realPathOf } from '../elf/debug-files.ts';
import { ElfFile } from '../elf/file.ts';
import { AT } from './constants.ts';
import { DwarfFile } from './file.ts';
import type { DwarfUnit } from './info.ts';
import { DwarfPackage } from './package.ts';

/** The number that a skeleton and its split unit share. */
const pairing = (unit: DwarfUnit): bigint | undefined =>
  unit.signature ?? unit.root().constant(AT.GNU_dwo_id);

const splitName = (skeleton: DwarfUnit): string | undefined =>
  skeleton.root().string(AT.dwo_name) ?? skeleton.root().string(AT.GNU_dwo_name);

export interface FullUnit {
  /** The one that has the entries. */
  unit: DwarfUnit;
  /** The type units that came in the same .dwo file. */
  types: DwarfUnit[];
}

export class SplitUnits {
  private readonly files = new Map<string, DwarfFile | undefined>();
  private openPackage: DwarfPackage | undefined;

  /** `file` has the skeletons, and is the program's own or its debug file's. */
  constructor(
    private readonly file: DwarfFile,
    private readonly program: ElfFile,
  ) {}

  close(): void {
    this.openPackage?.file.elf.close();
  }

  private readonly package = lazy((): DwarfPackage | undefined => {
    const { file, program } = this;
    const own = [program.path, realPathOf(program), file.elf.path];
    const moved = [dirname(file.elf.path), ...file.context.debugFolders()].flatMap((folder) => [
      join(folder, basename(program.path)),
      join(folder, realPathOf(program)),
    ]);
    const paths = [...own, ...moved].map((path) => `${path}.dwp`);
    this.openPackage = firstAccepted(program, paths, (elf) => {
      const found = new DwarfPackage(new DwarfFile(elf, file.context, '.dwo'));
      // A damaged unit is reported when it is read.
      const ids = file.units().flatMap((unit) => attempt(() => pairing(unit)) ?? []);
      if (ids.some((id) => found.has(id))) return found;
      if (ids.length > 0) this.stalePackage ??= elf.path;
      return undefined;
    });
    return this.openPackage;
  });

  /** The path of a package that was found, but has none of the program's units. */
  private stalePackage: string | undefined;

  /** A package does not say which of its type units came with which compilation unit. */
  packagedTypes(): DwarfUnit[] {
    return this.package()?.typeUnits() ?? [];
  }

  /** It is read whole and closed: a large program has more than a process may hold open. */
  private openFile(path: string): DwarfFile | undefined {
    return cached(this.files, path, () => {
      const elf = ElfFile.open(path);
      try {
        const image = new ElfFile(path, elf.read(0, elf.length), elf.length);
        return new DwarfFile(image, this.file.context, '.dwo');
      } finally {
        elf.close();
      }
    });
  }

  private fromFile(skeleton: DwarfUnit, name: string): FullUnit {
    const { file, program } = this;
    const home = skeleton.root().string(AT.comp_dir) ?? '';
    const built = resolve(home, name);
    const folders = [dirname(realPathOf(program)), dirname(file.elf.path)];
    const moved = [...folders, ...file.context.debugFolders()].flatMap((folder) => [
      resolve(folder, home, name),
      join(folder, name),
      join(folder, basename(name)),
    ]);
    const paths = [built, ...moved].flatMap((path) => program.placesOf(path));
    let stale = this.stalePackage;
    for (const path of new Set(paths)) {
      if (!isFile(path)) continue;
      // A file that cannot be read is treated like another build's, and the search goes on.
      const units = attempt(() => this.openFile(path))?.everyUnit() ?? [];
      const unit = units.find((each) => !each.isType && pairing(each) === pairing(skeleton));
      if (unit) return { unit, types: units.filter((each) => each.isType) };
      stale = path;
    }
    throw new FormatError(stale ? `${stale} was made for another build` : `${built} is missing`);
  }

  /** Gives the unit itself if it is no skeleton. */
  fullUnit(skeleton: DwarfUnit): FullUnit {
    const name = skeleton.file === this.file ? splitName(skeleton) : undefined;
    if (name === undefined) return { unit: skeleton, types: [] };
    const packaged = this.package()?.compileUnit(pairing(skeleton) ?? 0n);
    const full = packaged ? { unit: packaged, types: [] } : this.fromFile(skeleton, name);
    full.unit.skeleton = skeleton;
    return full;
  }
}

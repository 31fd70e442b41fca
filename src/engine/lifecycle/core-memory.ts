// The memory that a core file leaves out because it can be had elsewhere (core(5)): pages that a
// file still holds, and pages that were never written.

import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { hex, roundUp, sameBytes } from '../../base/bytes.ts';
import { cached, lazy } from '../../base/lazy.ts';
import { isFile } from '../../base/paths.ts';
import { PF } from '../../symbols/elf/file.ts';
import type { Linker } from '../../symbols/linker.ts';
import type { Module } from '../../symbols/module.ts';
import type { CoreWire, MappedFile } from '../../wire/core.ts';
import { readFromFiles } from '../values/file-memory.ts';

const PAGE = 4096;
const NOTHING = new Uint8Array();

/** As `mmap` shows it: the rest of the file's last page reads as zeros. */
function readMapped(path: string, offset: number, length: number): Uint8Array {
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    const mapped = roundUp(statSync(path).size, PAGE) - offset;
    const bytes = Buffer.alloc(Math.max(0, Math.min(length, mapped)));
    readSync(file, bytes, 0, bytes.length, offset);
    return bytes;
  } catch {
    return NOTHING;
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

export interface CoreFacts {
  path: string;
  modified: number;
  /** False if the core was filtered so as to lack even the pages that the program wrote. */
  hasWrittenPages: boolean;
}

export class LeftOutMemory {
  private readonly usable = new Map<string, string | undefined>();
  private hasWarnedOfZeros = false;

  constructor(
    private readonly wire: CoreWire,
    private readonly linker: Linker,
    private readonly core: CoreFacts,
  ) {}

  private readonly mappingsByPath = lazy(() => {
    const byPath = new Map<string, MappedFile[]>();
    for (const mapping of this.wire.mappedFiles()) {
      cached(byPath, mapping.path, (): MappedFile[] => []).push(mapping);
    }
    return byPath;
  });

  /** The core keeps the first page of each ELF file, which tells one build from another. */
  private hasSameStart(path: string, local: string): boolean {
    const first = this.mappingsByPath()
      .get(path)
      ?.find(({ offset }) => offset === 0);
    const isWritable = first && this.wire.segmentAt(first.start)?.permissions.includes('w');
    const kept = first && !isWritable ? this.wire.dumped(first.start, PAGE) : undefined;
    return !kept?.length || sameBytes(kept, readMapped(local, 0, kept.length));
  }

  /** The file here for one that was mapped and is no module. */
  private localFile(path: string): string | undefined {
    return cached(this.usable, path, () => {
      const { linker, core } = this;
      const local = [linker.inSysroot(path), path].find(isFile);
      if (!local || !this.hasSameStart(path, local)) return undefined;
      if (statSync(local).mtimeMs > core.modified) {
        linker.warn(`${local} is newer than ${core.path}, so what was mapped from it may differ`);
      }
      return local;
    });
  }

  /** For the parts of a module's pages that lie outside its segments. Its file may be elsewhere
   * than the core says. */
  private moduleOf({ start, end }: MappedFile): Module | undefined {
    return this.linker.moduleAt(start) ?? this.linker.moduleAt(end - 1n);
  }

  private fromMapping(mapping: MappedFile, address: bigint, length: number): Uint8Array {
    const offset = mapping.offset + Number(address - mapping.start);
    const wanted = Math.min(length, Number(mapping.end - address));
    const module = this.moduleOf(mapping);
    if (module) return module.elf.readUpTo(offset, wanted);
    const local = this.localFile(mapping.path);
    return local ? readMapped(local, offset, wanted) : NOTHING;
  }

  private mayHaveBeenWritten(address: bigint): boolean {
    const module = this.linker.moduleAt(address);
    const flags = module?.elf.segmentAt(module.linked(address))?.flags ?? 0;
    return !!this.wire.segmentAt(address)?.permissions.includes('w') || (flags & PF.W) !== 0;
  }

  /** The result may be short. */
  read(address: bigint, length: number): Uint8Array {
    const { wire, linker, core } = this;
    const mapping = wire.mappingAt(address);
    const segment = wire.segmentAt(address);
    // GDB's gcore leaves out, with no segment, anonymous memory that is not to be dumped.
    const isKnown = core.hasWrittenPages && (mapping || segment);
    if (!isKnown && this.mayHaveBeenWritten(address)) return NOTHING;
    if (linker.moduleAt(address)) return readFromFiles(linker, address, length);
    if (mapping) return this.fromMapping(mapping, address, length);
    // Without the list of mapped files, as from QEMU, what is missing may be any file's.
    if (!segment || wire.mappedFiles().length === 0) return NOTHING;
    if (!this.hasWarnedOfZeros) {
      this.hasWarnedOfZeros = true;
      linker.warn(
        `${core.path} has no bytes for ${hex(segment.start)} to ${hex(segment.end)}, which reads ` +
          'as zeros: it was never written, unless the program kept it out of cores',
      );
    }
    return new Uint8Array(Math.min(length, Number(segment.end - address)));
  }
}

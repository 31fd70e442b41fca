// Opening a core file, and making sure that the files which fill it out are the right ones.

import { machineFor } from '../../arch/all/machines.ts';
import { sameBytes } from '../../base/bytes.ts';
import { attempt, FormatError, UsageError } from '../../base/errors.ts';
import { isFile } from '../../base/paths.ts';
import { ElfFile, ET, PF, PT } from '../../symbols/elf/file.ts';
import type { Linker } from '../../symbols/linker.ts';
import { type CoreSegment, CoreWire } from '../../wire/core.ts';
import { AUX, parseAuxiliaryVector } from '../target/libraries.ts';
import type { Process } from '../target/process.ts';
import { LeftOutMemory } from './core-memory.ts';

const PAGE = 4096;
/** strip rewrites the ELF header, so it is left out when a file is compared with the core. */
const ELF_HEADER = 64;
/** The auxiliary vector's entry that points at some random bytes, which are on the stack. */
const AT_RANDOM = 25;

export class CoreFile {
  readonly wire: CoreWire;
  private readonly elf: ElfFile;

  constructor(
    private readonly path: string,
    private readonly warn: (message: string) => void,
  ) {
    const elf = ElfFile.open(path);
    this.elf = elf;
    if (elf.type !== ET.CORE) throw new UsageError(`${path} is not a core file`);
    try {
      const segments = elf
        .segments()
        .filter(({ type }) => type === PT.LOAD)
        .map(({ address, size, offset, fileSize, flags }): CoreSegment => {
          const start = elf.addresses.unpack(address);
          const end = start + BigInt(Math.max(size, fileSize));
          const permissions = [...'rwx']
            .map((letter, i) => (flags & (4 >> i) ? letter : '-'))
            .join('');
          return { start, end, offset, fileSize, permissions };
        });
      const image = {
        path,
        segments,
        notes: elf.notes(),
        readUpTo: elf.readUpTo.bind(elf),
        close: () => elf.close(),
      };
      this.wire = new CoreWire(image, machineFor(path, elf));
      const whole = segments.reduce(
        (most, { offset, fileSize }) => Math.max(most, offset + fileSize),
        0,
      );
      if (whole > elf.length)
        warn(`${path} is truncated to ${elf.length} of ${whole} bytes; some memory is missing`);
    } catch (error) {
      throw error instanceof FormatError
        ? new UsageError(`${path} is too badly truncated to read`)
        : error;
    }
  }

  private get entry(): bigint {
    return parseAuxiliaryVector(this.wire.auxiliaryVector, this.elf).get(AUX.ENTRY) ?? 0n;
  }

  private get mappedProgram(): string | undefined {
    return this.wire.mappingAt(this.entry)?.path;
  }

  programPath(): string {
    const path = this.mappedProgram;
    if (path && isFile(path)) return path;
    throw new UsageError(
      `cannot find ${path ?? 'the program'}, which made ${this.path}; name it after the core file`,
    );
  }

  /** A core keeps the first page of each file, which has its headers and its build id. */
  private matches(elf: ElfFile, bias: bigint): boolean {
    const first = elf.segments().find(({ type, offset }) => type === PT.LOAD && offset === 0);
    const kept =
      first &&
      this.wire.dumped(elf.addresses.unpack(first.address) + bias, Math.min(PAGE, first.fileSize));
    if (!first || !kept?.length) return true;
    const id = attempt(() => new ElfFile(elf.path, Buffer.from(kept), kept.length).buildId());
    if (id && elf.buildId()) return id === elf.buildId();
    // A writable first page may have changed, and so cannot show that the file is wrong.
    if (first.flags & PF.W) return true;
    const filed = elf.readUpTo(ELF_HEADER, kept.length - ELF_HEADER);
    return sameBytes(kept.subarray(ELF_HEADER), filed);
  }

  checkProgram({ main: { elf } }: Linker): void {
    const bias = this.entry - elf.exactEntry;
    const { mappedProgram } = this;
    const start = this.wire.mappedFiles().find(({ path }) => path === mappedProgram)?.start;
    const isPlaced =
      start === undefined ||
      start === elf.addresses.unpack(elf.segment(PT.LOAD)?.address ?? 0) + bias;
    if (this.entry === 0n) return; // the core does not say where the program was
    if (isPlaced && elf.machine === this.elf.machine && this.matches(elf, bias)) return;
    const maker =
      this.mappedProgram === elf.path
        ? 'another build of it'
        : (this.mappedProgram ?? 'another program');
    throw new UsageError(`${elf.path} does not match ${this.path}, which was made by ${maker}`);
  }

  /** Gives a process that is read from this core the memory that the core leaves out. */
  supply(process: Process): void {
    const { linker, libraries } = process;
    const { wire, elf } = this;
    const onStack = parseAuxiliaryVector(wire.auxiliaryVector, elf).get(AT_RANDOM);
    const hasWrittenPages = onStack !== undefined && wire.dumped(onStack, 1) !== undefined;
    const facts = { path: this.path, modified: elf.modified, hasWrittenPages };
    const leftOut = new LeftOutMemory(wire, linker, facts);
    wire.leftOut = (address, length) => leftOut.read(address, length);
    libraries.isLoadedFile = (library, bias) => {
      const isRight = this.matches(library, bias);
      if (!isRight)
        this.warn(`${library.path} has changed since ${this.path} was made, and is not used`);
      return isRight;
    };
  }

  /** A truncated core may have lost the dynamic linker's list, but not the kernel's. */
  async findLibraries({ libraries }: Process): Promise<void> {
    if (libraries.isReady) return;
    const firsts = this.wire
      .mappedFiles()
      .filter(({ offset, path }) => offset === 0 && /\.so\b/.test(path));
    await libraries.install(firsts.map(({ path, start }) => ({ path, bias: start, map: 0n })));
  }
}

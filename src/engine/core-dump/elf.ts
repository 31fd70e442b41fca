// The headers and notes of an ELF core file, as bytes (elf(5), and the kernel's elfcore.h).

import type { Machine } from '../../arch/machine.ts';
import { fromInteger, roundUp } from '../../base/bytes.ts';
import { ET } from '../../symbols/elf/file.ts';

/** A number, and how many bytes it takes. */
export type Field = [value: number | bigint, size: number];

export const pack = ({ littleEndian }: Machine, fields: Field[]): Buffer =>
  Buffer.concat(fields.map(([value, size]) => fromInteger(BigInt(value), size, littleEndian)));

export const padded = (bytes: Uint8Array, unit: number): Buffer =>
  Buffer.concat([bytes], roundUp(bytes.length, unit));

export interface OutputSegment {
  type: number;
  flags: number;
  offset: number;
  address: bigint;
  fileSize: number;
  size: bigint;
  align: number;
}

export const fileHeaderSize = ({ wordSize }: Machine): number => 40 + 3 * wordSize;

export const segmentHeaderSize = ({ wordSize }: Machine): number => 8 + 6 * wordSize;

export function fileHeader(machine: Machine, tableOffset: number, segmentCount: number): Buffer {
  const { wordSize, littleEndian, elfMachine } = machine;
  const version = 1;
  const identity = Buffer.of(
    ...Buffer.from('\x7fELF'),
    wordSize / 4,
    littleEndian ? 1 : 2,
    version,
  );
  const rest = pack(machine, [
    [ET.CORE, 2],
    [elfMachine, 2],
    [version, 4],
    [0, wordSize], // no entry point
    [tableOffset, wordSize],
    [0, wordSize], // no sections
    [0, 4], // no flags
    [fileHeaderSize(machine), 2],
    [segmentHeaderSize(machine), 2],
    [segmentCount, 2],
    [0, 6], // the three fields about sections
  ]);
  return Buffer.concat([padded(identity, 16), rest]);
}

export function segmentHeader(machine: Machine, segment: OutputSegment): Buffer {
  const { type, flags, offset, address, fileSize, size, align } = segment;
  const words = [offset, address, 0, fileSize, size, align];
  const fields: Field[] = [[type, 4], ...words.map((word): Field => [word, machine.wordSize])];
  // The flags come second in a 64-bit header, and last but one in a 32-bit one.
  return pack(machine, fields.toSpliced(machine.wordSize === 8 ? 1 : -1, 0, [flags, 4]));
}

export function note(machine: Machine, owner: string, type: number, data: Uint8Array): Buffer {
  const name = Buffer.from(`${owner}\0`);
  const head = pack(
    machine,
    [name.length, data.length, type].map((word) => [word, 4]),
  );
  return Buffer.concat([head, padded(name, 4), padded(data, 4)]);
}

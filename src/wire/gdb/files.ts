// Reading the files of a GDB stub's machine, by the remote protocol's Host I/O packets.

import { hexDigits } from '../../base/bytes.ts';
import type { Packets } from './packets.ts';

const SIZE_LIMIT = 1 << 28;
const PIECE_SIZE = 1 << 13;

/** Undefined if the stub fails, or does not know the operation. */
async function perform(
  packets: Packets,
  operation: string,
): Promise<{ result: string; data: Buffer } | undefined> {
  const reply = await packets.ask(`vFile:${operation}`);
  const [, result, data = ''] = /^F([\da-f]+)(?:;(.*))?$/is.exec(reply) ?? [];
  return result === undefined ? undefined : { result, data: Buffer.from(data, 'latin1') };
}

const encoded = (path: string): string => hexDigits(Buffer.from(path));

export async function readStubFile(packets: Packets, path: string): Promise<Buffer | undefined> {
  const file = (await perform(packets, `open:${encoded(path)},0,0`))?.result;
  if (file === undefined) return undefined;
  try {
    const parts: Buffer[] = [];
    for (let offset = 0; offset < SIZE_LIMIT; ) {
      const place = `${PIECE_SIZE.toString(16)},${offset.toString(16)}`;
      const data = (await perform(packets, `pread:${file},${place}`))?.data;
      if (!data) break;
      if (data.length === 0) return Buffer.concat(parts);
      parts.push(data);
      offset += data.length;
    }
    return undefined;
  } finally {
    await perform(packets, `close:${file}`);
  }
}

export async function readStubLink(packets: Packets, path: string): Promise<string | undefined> {
  return (await perform(packets, `readlink:${encoded(path)}`))?.data.toString();
}

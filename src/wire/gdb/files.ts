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

export async function readStubFile(
  packets: Packets,
  path: string,
  start = 0,
  length = SIZE_LIMIT,
): Promise<Buffer | undefined> {
  const file = (await perform(packets, `open:${encoded(path)},0,0`))?.result;
  if (file === undefined) return undefined;
  try {
    const parts: Buffer[] = [];
    for (let done = 0; done < length; ) {
      const place = [Math.min(length - done, PIECE_SIZE), start + done].map((n) => n.toString(16));
      const data = (await perform(packets, `pread:${file},${place.join(',')}`))?.data;
      if (!data) return undefined;
      if (data.length === 0) break;
      parts.push(data);
      done += data.length;
    }
    return Buffer.concat(parts);
  } finally {
    await perform(packets, `close:${file}`);
  }
}

export async function readStubLink(packets: Packets, path: string): Promise<string | undefined> {
  return (await perform(packets, `readlink:${encoded(path)}`))?.data.toString();
}

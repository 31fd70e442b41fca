// Compressed sections: zlib and zstd under an ELF header, and the older `.zdebug` form.

import { constants, inflateSync } from 'node:zlib';
import { Decompress } from 'fzstd';
import { Cursor } from '../../base/cursor.ts';
import { FormatError } from '../../base/errors.ts';

const SIZE_LIMIT = 2 ** 31;
const ZLIB = 1;
const ZSTD = 2;

/** The longest that a header can be. */
export const HEADER_SIZE = 24;

function readFields(name: string, c: Cursor, wordSize: number): { method: number; size: number } {
  if (name.startsWith('.zdebug')) {
    c.skip(4);
    return { method: ZLIB, size: new Cursor(c.bytes(8), false).unsigned(8) };
  }
  const method = c.u32();
  c.skip(wordSize - 4);
  const size = c.unsigned(wordSize);
  c.skip(wordSize);
  return { method, size };
}

export function readHeader(
  name: string,
  c: Cursor,
  wordSize: number,
): { isZlib: boolean; size: number } {
  const { method, size } = readFields(name, c, wordSize);
  if (size > SIZE_LIMIT) throw new FormatError(`${name} would be over 2 GB once decompressed`);
  if (method !== ZLIB && method !== ZSTD) {
    throw new FormatError(`${name} is compressed by unknown method ${method}`);
  }
  return { isZlib: method === ZLIB, size };
}

/** Streamed, so that data that lies about its size stops at the size it gave. */
function unzstd(data: Buffer, size: number): Buffer {
  const result = Buffer.allocUnsafe(size);
  let done = 0;
  const stream = new Decompress((chunk) => {
    result.set(chunk, done);
    done += chunk.length;
  });
  stream.push(data, true);
  return result.subarray(0, done);
}

/** With `isCut`, the cursor has only the start of a zlib stream, and so gives only the start. */
export function decompress(name: string, c: Cursor, wordSize: number, isCut = false): Buffer {
  const { isZlib, size } = readHeader(name, c, wordSize);
  const data = c.bytes(c.end - c.at);
  try {
    if (!isZlib) return unzstd(data, size);
    const finishFlush = isCut ? constants.Z_SYNC_FLUSH : constants.Z_FINISH;
    const chunkSize = Math.max(size + 1, 64);
    return inflateSync(data, { maxOutputLength: size || 1, chunkSize, finishFlush });
  } catch {
    throw new FormatError(`${name} cannot be decompressed`);
  }
}

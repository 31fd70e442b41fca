// The .xz container, in which MiniDebugInfo is kept. Node has no decoder for it.

import { roundUp } from '../../base/bytes.ts';
import { Cursor } from '../../base/cursor.ts';
import { FormatError } from '../../base/errors.ts';
import { decodeLzma2 } from './lzma.ts';

const MAGIC = '\xfd7zXZ\0';
const HEADER_SIZE = 12;
const FOOTER_SIZE = 12;
const SIZE_LIMIT = 2 ** 28;
const LZMA2 = 0x21;
const FILTER_COUNT = 0x03;
const HAS_CODED_SIZE = 0x40;
const HAS_SIZE = 0x80;

/** The index, which the footer leads to, has each block's size as stored and as decoded. */
function readIndex(data: Buffer): { stored: number; size: number }[] {
  const footer = data.length - FOOTER_SIZE;
  const indexSize = 4 * (new Cursor(data, true, footer + 4).u32() + 1);
  const c = new Cursor(data, true, footer - indexSize + 1, footer);
  const blocks = [];
  for (let count = c.uleb(); count > 0; count--) blocks.push({ stored: c.uleb(), size: c.uleb() });
  return blocks;
}

function passBlockHeader(block: Cursor): void {
  const c = block.slice(4 * (block.u8() + 1) - 1);
  const flags = c.u8();
  if (flags & HAS_CODED_SIZE) c.uleb();
  if (flags & HAS_SIZE) c.uleb();
  if (flags & FILTER_COUNT || c.uleb() !== LZMA2) {
    throw new FormatError('it uses another xz filter than LZMA2');
  }
}

export function decodeXz(data: Buffer): Buffer {
  if (data.toString('latin1', 0, MAGIC.length) !== MAGIC)
    throw new FormatError('it is not xz data');
  const blocks = readIndex(data);
  const total = blocks.reduce((sum, { size }) => sum + size, 0);
  if (total > SIZE_LIMIT) throw new FormatError('it would be over 256 MB once decompressed');
  const output = { data: Buffer.alloc(total), at: 0 };
  const c = new Cursor(data, true, HEADER_SIZE);
  for (const { stored } of blocks) {
    const block = c.slice(roundUp(stored, 4));
    passBlockHeader(block);
    decodeLzma2(block, output);
  }
  if (output.at !== total) throw new FormatError('it holds less than its index says');
  return output.data;
}

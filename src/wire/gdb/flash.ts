// Writing a program to a board: to RAM as to any memory, and to flash by erasing and writing whole
// blocks (the GDB manual, appendix E, at vFlashErase).

import { hex } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import type { Piece } from '../wire.ts';
import { escaped } from './framing.ts';
import type { MapRegion } from './memory-map.ts';
import type { Stub } from './stub.ts';

const ERASED = 0xff;
const BLOCK_LIMIT = 1n << 26n;

/** Cuts a piece wherever flash or ROM begins or ends. */
function cut(stub: Stub, { address, bytes }: Piece): Piece[] {
  const edges = stub.regions
    .flatMap(({ start, end }) => [Number(start - address), Number(end - address)])
    .filter((offset) => offset > 0 && offset < bytes.length);
  const offsets = [...new Set([0, ...edges])].sort((a, b) => a - b);
  return offsets.map((offset, i) => ({
    address: address + BigInt(offset),
    bytes: bytes.subarray(offset, offsets[i + 1]),
  }));
}

function blocksUnder({ address, bytes }: Piece, { start, blockSize }: MapRegion): bigint[] {
  if (blockSize === 0n || blockSize > BLOCK_LIMIT)
    throw new LdbError(`the stub gives no usable block size for the flash at ${hex(start)}`);
  const blocks: bigint[] = [];
  const first = address - ((address - start) % blockSize);
  for (let at = first; at < address + BigInt(bytes.length); at += blockSize) blocks.push(at);
  return blocks;
}

/** The new contents of each block that must be erased, in order of address. What the pieces do not
 * cover is kept, since it may be a boot loader or calibration data. */
async function newBlocks(stub: Stub, pieces: Piece[]): Promise<Piece[]> {
  const blocks = new Map<bigint, Uint8Array>();
  for (const piece of pieces) {
    const region = stub.regionOf(piece.address);
    if (!region) continue;
    if (region.type === 'rom')
      throw new LdbError(`cannot load ${hex(piece.address)}, which is ROM`);
    const size = Number(region.blockSize);
    for (const address of blocksUnder(piece, region)) {
      const offset = Number(piece.address - address);
      const part = piece.bytes.subarray(Math.max(-offset, 0), size - offset);
      const block = blocks.get(address) ?? new Uint8Array(size).fill(ERASED);
      // On some chips erased flash cannot be read.
      if (!blocks.has(address) && part.length < size) block.set(await stub.read(address, size));
      block.set(part, Math.max(offset, 0));
      blocks.set(address, block);
    }
  }
  return [...blocks]
    .map(([address, bytes]) => ({ address, bytes }))
    .sort((a, b) => Number(a.address - b.address));
}

async function writeBlocks(stub: Stub, blocks: Piece[]): Promise<void> {
  const perform = async (request: string, failure: string): Promise<void> => {
    if ((await stub.packets.ask(request)) !== 'OK') throw new LdbError(`the stub ${failure}`);
  };
  try {
    for (const { address, bytes } of blocks) {
      const place = `${address.toString(16)},${bytes.length.toString(16)}`;
      await perform(`vFlashErase:${place}`, `could not erase the flash at ${hex(address)}`);
    }
    for (const { address, bytes } of blocks) {
      // The rest is left erased, so that the program may write it without erasing it again.
      const used = bytes.findLastIndex((byte) => byte !== ERASED) + 1;
      for (let done = 0; done < used; done += stub.pieceSize) {
        const at = address + BigInt(done);
        const data = escaped(bytes.subarray(done, Math.min(done + stub.pieceSize, used)));
        await perform(`vFlashWrite:${at.toString(16)}:${data}`, `could not write ${hex(at)}`);
      }
    }
  } catch (error) {
    // The stub would otherwise keep what it has, and write it with the next load.
    await stub.packets.ask('vFlashDone').catch(() => {}); // the first failure is the one to tell
    throw error;
  }
  await perform('vFlashDone', 'could not write the flash');
}

/** Nothing is erased until all is known to have a place. RAM comes last, since a probe may run its
 * own code there to write the flash. */
export async function loadPieces(stub: Stub, whole: Piece[]): Promise<void> {
  const pieces = whole.flatMap((piece) => cut(stub, piece));
  const blocks = await newBlocks(stub, pieces);
  if (blocks.length > 0) await writeBlocks(stub, blocks);
  for (const { address, bytes } of pieces)
    if (!stub.regionOf(address)) await stub.write(address, bytes);
}

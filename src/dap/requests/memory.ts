// The requests that read and write memory, and that disassemble it.

import type { DebugProtocol } from '@vscode/debugprotocol';
import { hex, hexDigits } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { harmless } from '../../base/text.ts';
import type { PlacedInstruction } from '../../engine/index.ts';
import type { Parts } from '../state/parts.ts';
import { type Handler, invalidate } from './request.ts';

const READ_LIMIT = 1 << 22;
const INSTRUCTION_LIMIT = 10_000;

const readMemory: Handler<DebugProtocol.ReadMemoryResponse> = (parts, { args }) => {
  const { process, address } = parts.places.addressIn(args, 'memoryReference');
  const count = args.neededInteger('count', 0, READ_LIMIT);
  return parts.turns.whenStopped(async () => {
    const { bytes, unreadable } = await parts.session.viewsOf(process).blockAt(address, count);
    return {
      address: hex(address),
      data: Buffer.from(bytes).toString('base64'),
      ...(unreadable > 0 && { unreadableBytes: unreadable }),
    };
  });
};

const writeMemory: Handler<DebugProtocol.WriteMemoryResponse> = (parts, { args, afterwards }) => {
  const { process, address } = parts.places.addressIn(args, 'memoryReference');
  const data = args.neededText('data');
  const given = Buffer.from(data, 'base64');
  if (given.toString('base64').replace(/=+$/, '') !== data.replace(/=+$/, ''))
    throw new LdbError('data is not base64');
  const allowsPartial = args.flag('allowPartial');
  return parts.turns.whenStopped(async () => {
    const views = parts.session.viewsOf(process);
    const mapped = allowsPartial && (await views.blockAt(address, given.length)).bytes.length;
    const bytes = mapped ? given.subarray(0, mapped) : given;
    await views.storeBlock(address, bytes);
    afterwards(() => invalidate(parts, 'variables'));
    return { bytesWritten: bytes.length };
  });
};

function listed({ places }: Parts, each: PlacedInstruction): DebugProtocol.DisassembledInstruction {
  const { address, bytes, text, symbol, place } = each;
  const position = places.position(place);
  return {
    address: hex(address),
    instructionBytes: hexDigits(bytes).replace(/..(?!$)/g, '$& '),
    instruction: harmless(text),
    ...(symbol && { symbol: harmless(symbol) }),
    ...(position && { location: position.source, line: position.line, column: position.column }),
  };
}

/** The protocol wants just as many as were asked for, so this stands for each unknown one. */
const filler = (address: bigint): DebugProtocol.DisassembledInstruction => ({
  address: hex(BigInt.asUintN(64, address)),
  instruction: '??',
  presentationHint: 'invalid',
});

const disassemble: Handler<DebugProtocol.DisassembleResponse> = (parts, { args }) => {
  const { process, address } = parts.places.addressIn(args, 'memoryReference');
  const first = args.integer('instructionOffset', -INSTRUCTION_LIMIT, INSTRUCTION_LIMIT) ?? 0;
  const count = args.neededInteger('instructionCount', 0, INSTRUCTION_LIMIT);
  return parts.turns.whenStopped(async () => {
    const counts = { before: Math.max(0, -first), after: Math.max(0, first + count) };
    const { before, after } = await parts.session
      .viewsOf(process)
      .instructionsAround(address, counts);
    const known = [...before, ...after];
    const last = known.at(-1);
    const start = known[0]?.address ?? address;
    const end = last ? last.address + BigInt(last.size) : address;
    const instructions = Array.from({ length: count }, (_, i) => {
      const index = before.length + first + i;
      const found = known[index];
      if (found) return listed(parts, found);
      return filler(index < 0 ? start + BigInt(index) : end + BigInt(index - known.length));
    });
    return { instructions };
  });
};

export const memoryRequests = { readMemory, writeMemory, disassemble };

// Commands on blocks of memory: `find`, `dump`, `append` and `restore`.

import { fromInteger, hex } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { appendToFile, readingFile, replaceFile } from '../../base/large-files.ts';
import { breathe, settle } from '../../base/pending.ts';
import { occurrences } from '../../base/searching.ts';
import { plural } from '../../base/text.ts';
import { splitList } from '../../expr/lexer.ts';
import { unreadable } from '../../memory/memory.ts';
import { valueSize } from '../../memory/operators.ts';
import { addressText, UNIT_SIZES } from '../values/examine.ts';
import { readFromFiles } from '../values/file-memory.ts';
import { addressRange, takeFileName, takeLetters } from './arguments.ts';
import { type Command, type CommandNeeds, firstWord, type Invocation } from './command.ts';

const BLOCK_SIZE = 1n << 20n;
const MATCH_LIMIT = 100_000;
const FIND_USAGE = '[/SIZE] [/COUNT] START, END|+LENGTH, VALUE, …';
const DUMP_USAGE = '[binary] memory FILE START END|value FILE EXPR';
const RESTORE_USAGE = 'FILE binary [ADDRESS [START [END]]]';

/** They bypass the cache, which would otherwise keep them all. It fails where memory ends. */
async function* blocksOf(
  { debuggee, queue }: CommandNeeds,
  start: bigint,
  end: bigint,
): AsyncGenerator<Uint8Array> {
  const { process, linker } = debuggee;
  for (let address = start; address < end; ) {
    const length = Number(end - address < BLOCK_SIZE ? end - address : BLOCK_SIZE);
    const block = await (process?.wire.read(address, length) ??
      readFromFiles(linker, address, length));
    if (block.length === 0) throw unreadable(address);
    yield block;
    address += BigInt(block.length);
    await breathe();
    queue.checkCancelled();
  }
}

async function bytesOf({ values }: CommandNeeds, expression: string): Promise<Uint8Array> {
  const { memory, location, type } = await values.evaluate(expression, 'unwind');
  const { size } = type;
  if (!size) throw new LdbError(`the size of ${expression} is not known; cast it`);
  return settle(() => location.fetch(memory, valueSize(size)));
}

async function soughtBytes(parts: CommandNeeds, text: string, unit?: number): Promise<Uint8Array> {
  // C gives 'a' the type int, but it is meant as one byte.
  const size = unit ?? (/^'(.|\\.+)'$/.test(text) ? 1 : undefined);
  if (size === undefined || text.startsWith('"')) return bytesOf(parts, text);
  return fromInteger(
    await parts.values.integer(text),
    size,
    parts.debuggee.linker.machine.littleEndian,
  );
}

async function* matchesOf(
  blocks: AsyncIterable<Uint8Array>,
  start: bigint,
  sought: Buffer,
): AsyncGenerator<bigint> {
  // The end of each block is searched again with the next, for a match that lies across the two.
  let window = Buffer.alloc(0);
  let address = start;
  for await (const block of blocks) {
    const done = Math.max(0, window.length - sought.length + 1);
    address += BigInt(done);
    window = Buffer.concat([window.subarray(done), block]);
    for (const at of occurrences(window, sought)) yield address + BigInt(at);
  }
}

async function find(invocation: Invocation): Promise<void> {
  const { parts } = invocation;
  const { debuggee, values, reporter } = parts;
  const { letters, text } = takeLetters(invocation);
  const [first, second, ...items] = splitList(text);
  if (!first || !second || items.length === 0 || !/^([bhwg]?\d*|\d+[bhwg])$/.test(letters))
    throw new LdbError(`usage: find ${FIND_USAGE}, where SIZE is b, h, w or g`);
  const most = Number(/\d+/.exec(letters)?.[0] ?? Number.POSITIVE_INFINITY);
  const { start, end } = await addressRange(parts, first, second);
  const pieces: Uint8Array[] = [];
  for (const item of items)
    pieces.push(await soughtBytes(parts, item, UNIT_SIZES[letters.replace(/\d+/, '')]));
  // As in GDB, an END is itself searched.
  const blocks = blocksOf(parts, start, second.startsWith('+') ? end : end + 1n);
  const found: bigint[] = [];
  try {
    for await (const address of most > 0 ? matchesOf(blocks, start, Buffer.concat(pieces)) : []) {
      if (found.push(address) === most) break;
      if (found.length === MATCH_LIMIT && !Number.isFinite(most))
        throw new LdbError(`the search ends at ${MATCH_LIMIT} matches; find /COUNT gives more`);
    }
  } finally {
    const lines = found.map((address) => addressText(debuggee.linker, address));
    reporter.sayAll([...lines, `${plural(found.length, 'pattern')} found`]);
    values.setInteger('$numfound', found.length);
    const last = found.at(-1);
    if (last !== undefined) values.setLastAddress(last);
  }
}

async function dump({ parts, text }: Invocation, name: 'dump' | 'append'): Promise<void> {
  const [word, afterWord] = firstWord(text);
  if (['ihex', 'srec', 'tekhex', 'verilog'].includes(word))
    throw new LdbError(`ldb writes only binary files; objcopy -I binary -O ${word} converts one`);
  const [kind, afterKind] = 'binary'.startsWith(word) ? firstWord(afterWord) : [word, afterWord];
  const [path, rest] = takeFileName(afterKind);
  const [first, second] = firstWord(rest);
  const contents = async (): Promise<AsyncIterable<Uint8Array> | Uint8Array[]> => {
    if (rest && 'value'.startsWith(kind)) return [await bytesOf(parts, rest)];
    if (!second || !'memory'.startsWith(kind)) throw new LdbError(`usage: ${name} ${DUMP_USAGE}`);
    const { start, end } = await addressRange(parts, first, second);
    return blocksOf(parts, start, end);
  };
  const blocks = await contents();
  let size = 0;
  await (name === 'dump' ? replaceFile : appendToFile)(path, async (file) => {
    for await (const block of blocks) {
      await file.writeFile(block);
      size += block.length;
    }
  });
  parts.reporter.say(`wrote ${plural(size, 'byte')} to ${path}`);
}

async function restore({ parts, text }: Invocation): Promise<void> {
  const { debuggee, values, reporter } = parts;
  const [path, rest] = takeFileName(text);
  const [kind, bias = '0', first = '0', last, ...more] = rest.split(/\s+/);
  if (kind !== 'binary' || more.length > 0) throw new LdbError(`usage: restore ${RESTORE_USAGE}`);
  const process = debuggee.runnable();
  const base = await values.integer(bias);
  await readingFile(path, async (file, size) => {
    const from = Number(await values.integer(first));
    const to = Math.min(size, Number(last ? await values.integer(last) : 0) || size);
    if (from < 0 || from >= to) throw new LdbError(`${path} has no bytes from ${from} to ${to}`);
    const start = BigInt.asUintN(process.machine.wordSize * 8, base + BigInt(from));
    const end = start + BigInt(to - from);
    // All of the range is read first, so that nothing is written if a part is not mapped.
    const lengths: number[] = [];
    for await (const { length } of blocksOf(parts, start, end)) lengths.push(length);
    try {
      let done = 0;
      for (const length of lengths) {
        const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, from + done);
        if (bytesRead < length) throw new LdbError(`${path} was cut short while it was read`);
        await process.memory.store('d', start + BigInt(done), buffer);
        done += length;
      }
    } finally {
      process.forgetStacks();
      reporter.changed('state');
    }
    reporter.say(`restored ${plural(to - from, 'byte')}, from ${hex(start)} to ${hex(end)}`);
  });
}

export const memoryCommands: Command[] = [
  {
    names: ['find'],
    usage: FIND_USAGE,
    summary: 'Search memory for a sequence of values, each of its own size or of b, h, w or g.',
    run: find,
  },
  {
    names: ['dump'],
    usage: DUMP_USAGE,
    summary: 'Write a range of memory, or the bytes of a value, to a file.',
    run: (invocation) => dump(invocation, 'dump'),
  },
  {
    names: ['append'],
    usage: DUMP_USAGE,
    summary: 'As dump, but add to the end of the file.',
    run: (invocation) => dump(invocation, 'append'),
  },
  {
    names: ['restore'],
    usage: RESTORE_USAGE,
    summary: "Copy a file's bytes from START to END into memory, each at ADDRESS plus its offset.",
    run: restore,
  },
];

// Commands for a target behind a GDB stub: loading a program into it, and the stub's own commands.

import { resolve } from 'node:path';
import { hex, sameBytes } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { columns } from '../../base/text.ts';
import { ElfFile } from '../../symbols/elf/file.ts';
import { type LoadedSection, loadImage } from '../../symbols/elf/load-image.ts';
import { isRebuilt } from '../lifecycle/starting.ts';
import { AT_INSTRUCTION } from '../stack/presentation.ts';
import { redirect } from '../stepping/redirect.ts';
import type { Process } from '../target/process.ts';
import { addressArgument, takeFileName } from './arguments.ts';
import { type Command, type CommandNeeds, type Invocation, plainWords } from './command.ts';
import type { Option } from './option.ts';

const counterOf = (process: Process): Promise<bigint> =>
  settle(() => process.stack(process.lastThread).top.pc);

/** After the counter has moved while the program stood still, the old stop means nothing. */
async function noteMove({ debuggee, calls }: CommandNeeds, text: string): Promise<void> {
  const process = debuggee.live();
  const thread = process.lastThread;
  calls.abandonAll(process);
  debuggee.returnTo({
    thread,
    events: [{ reason: 'attach', text }],
    presentation: { ...AT_INSTRUCTION, pc: await counterOf(process) },
    focus: { thread, index: 0 },
  });
}

async function monitor({ parts, text }: Invocation): Promise<void> {
  const process = parts.debuggee.live();
  if (!process.wire.monitor) throw new LdbError('only a GDB stub takes monitor commands');
  const before = process.isRunning ? undefined : await counterOf(process);
  try {
    parts.reporter.say((await process.wire.monitor(text)).trimEnd());
  } finally {
    // It may have reset the board.
    process.forgetRegisters();
    process.memory.forget();
    parts.reporter.changed('state');
  }
  // The command may also have ended the connection, or left the board running.
  const after = await counterOf(process).catch(() => before);
  if (before !== undefined && after !== before) await noteMove(parts, `monitor ${text}`);
}

/** What a file would put in the target, and where it starts. It is read afresh. */
function imageOf(path: string, process: Process): { sections: LoadedSection[]; entry: bigint } {
  const elf = ElfFile.open(path);
  try {
    const { machine, wordSize, littleEndian } = process.linker.main.elf;
    if (elf.machine !== machine || elf.wordSize !== wordSize || elf.littleEndian !== littleEndian)
      throw new LdbError(`${path} is not a program for ${process.machine.name}`);
    const sections = loadImage(elf);
    if (sections.length === 0) throw new LdbError(`${path} has nothing to load`);
    return { sections, entry: elf.addresses.unpack(elf.entry) };
  } finally {
    elf.close();
  }
}

const sectionRow = ({ name, address, bytes }: LoadedSection): string[] => [
  name,
  `${hex(address)} to ${hex(address + BigInt(bytes.length))}`,
];

async function load({ parts, text }: Invocation): Promise<void> {
  const { debuggee, lifecycle, reporter } = parts;
  const process = debuggee.runnable();
  if (!process.wire.load || process.isLinuxProcess)
    throw new LdbError('load is for a board behind a GDB stub; restore writes a file into memory');
  const { elf, name } = process.linker.main;
  const [given, rest] = takeFileName(text);
  const path = given ? resolve(given) : elf.path;
  const offset = rest ? await addressArgument(parts, rest) : 0n;
  const moved = (address: bigint) => BigInt.asUintN(8 * process.machine.wordSize, address + offset);
  const image = imageOf(path, process);
  const sections = image.sections.map((each) => ({ ...each, address: moved(each.address) }));
  const isNew = path === elf.path && isRebuilt(elf);
  if (isNew) reporter.say(`${name} has been rebuilt; reading its symbols again`);
  const { load: write } = process.wire;
  await lifecycle.reloading(process, isNew, () => write(sections));
  await redirect(process, process.lastThread, new Map([[process.machine.pc, moved(image.entry)]]));
  await noteMove(parts, 'load');
  const size = sections.reduce((total, { bytes }) => total + bytes.length, 0);
  reporter.sayAll(columns(sections.map(sectionRow)));
  reporter.say(`loaded ${size} bytes; the program starts at ${hex(moved(image.entry))}`);
}

async function compareSections({ parts, text }: Invocation): Promise<void> {
  const { debuggee, reporter } = parts;
  const process = debuggee.live();
  const { main } = process.linker;
  const [word, ...more] = plainWords(text);
  if (more.length > 0) throw new LdbError('usage: compare-sections [SECTION|-r]');
  const chosen = imageOf(main.elf.path, process).sections.filter(
    ({ name, isWritable }) => !word || (word === '-r' ? !isWritable : name === word),
  );
  if (chosen.length === 0) throw new LdbError(`${main.name} loads no section ${word}`);
  const rows: string[][] = [];
  for (const section of chosen) {
    const address = section.address + main.bias;
    const isSame = sameBytes(await process.wire.read(address, section.bytes.length), section.bytes);
    rows.push([...sectionRow({ ...section, address }), isSame ? 'matched' : 'differs']);
  }
  reporter.sayAll(columns(rows));
  if (rows.some((row) => row.at(-1) === 'differs'))
    reporter.warn(`what the target has is not what ${main.name} would load`);
}

export const stubCommands: Command[] = [
  {
    names: ['monitor'],
    usage: 'TEXT',
    summary: 'Give a GDB stub a command of its own.',
    run: monitor,
  },
  {
    names: ['load'],
    usage: '[FILE [OFFSET]]',
    summary: "Write the program to a board's flash and RAM, and set the counter to its start.",
    run: load,
  },
  {
    names: ['compare-sections'],
    usage: '[SECTION|-r]',
    summary: "Compare the program's sections, or its read-only ones, with the target's memory.",
    run: compareSections,
  },
];

export const remoteTimeoutOption: Option = {
  names: ['remotetimeout'],
  usage: 'SECONDS|unlimited',
  summary: "How long a GDB stub's reply is waited for.",
  get: ({ settings }) => `${settings.remoteTimeout}`.replace('Infinity', 'unlimited'),
  set({ settings }, text) {
    if (!/^(\d+|-1|unlimited)$/.test(text))
      throw new LdbError('usage: set remotetimeout SECONDS|unlimited');
    settings.remoteTimeout = Number(text) > 0 ? Number(text) : Number.POSITIVE_INFINITY;
  },
};

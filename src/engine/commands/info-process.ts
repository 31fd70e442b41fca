// The topics of `info` that are about the process and its files.

import { hex } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { columns } from '../../base/text.ts';
import { inData } from '../../memory/location.ts';
import { quoteString } from '../../memory/strings.ts';
import { SHF } from '../../symbols/elf/file.ts';
import type { Region } from '../../wire/wire.ts';
import { parseAuxiliaryVector } from '../modules/module-files.ts';
import { parseSignal } from '../settings/signals.ts';
import { ProcFolder } from '../target/proc-folder.ts';
import { patternArgument } from './arguments.ts';
import { type Command, type CommandNeeds, plainWords } from './command.ts';
import { showSignals } from './resume.ts';

/** The entries of the auxiliary vector, by number (getauxval(3)). A dash is a number with none. */
const AUXILIARY_NAMES = `NULL IGNORE EXECFD PHDR PHENT PHNUM PAGESZ BASE FLAGS ENTRY NOTELF UID EUID
  GID EGID PLATFORM HWCAP CLKTCK FPUCW DCACHEBSIZE ICACHEBSIZE UCACHEBSIZE IGNOREPPC SECURE
  BASE_PLATFORM RANDOM HWCAP2 RSEQ_FEATURE_SIZE RSEQ_ALIGN HWCAP3 HWCAP4 EXECFN SYSINFO
  SYSINFO_EHDR`.split(/\s+/);
const AT_MINSIGSTKSZ = 51;
const IS_NUMBER = /FD$|PHENT|PHNUM|SZ$|ID$|TCK|SIZE|SECURE|ALIGN/;
const IS_TEXT = /PLATFORM|EXECFN/;

function listLibraries({ debuggee, reporter }: CommandNeeds, text: string): void {
  const wanted = patternArgument(text);
  const modules = debuggee.linker.modules.filter(({ elf }) => wanted.test(elf.path));
  const rows = modules.map((module) => {
    const start = module.loaded(module.extent()[0]?.[0] ?? 0);
    return [hex(start), module.elf.path, module.table ? '' : '(no debug information)'];
  });
  reporter.sayAll(rows.length > 0 ? columns(rows) : ['nothing matches']);
}

function listSections({ debuggee: { linker }, reporter }: CommandNeeds): void {
  const lines = linker.modules.flatMap((module) => {
    const { elf } = module;
    const loaded = elf.sections().filter(({ flags, size }) => flags & SHF.ALLOC && size > 0);
    const rows = loaded.map(({ address, size, name }) => {
      const start = module.loaded(address);
      return `  ${hex(start)} - ${hex(start + BigInt(size))} is ${name}`;
    });
    const entry = module === linker.main ? `, entry point ${hex(module.loaded(elf.entry))}` : '';
    return [elf.path + entry, ...rows];
  });
  reporter.sayAll(lines);
}

async function showAuxiliaryVector({ debuggee, reporter }: CommandNeeds): Promise<void> {
  const { wire, machine, memory } = debuggee.live();
  const entries = parseAuxiliaryVector((await wire.describe()).auxiliaryVector, machine);
  if (entries.size === 0) throw new LdbError('the target gives no auxiliary vector');
  const row = ([number, value]: [number, bigint]): string[] => {
    const name = number === AT_MINSIGSTKSZ ? 'MINSIGSTKSZ' : (AUXILIARY_NAMES[number] ?? '');
    const place = { memory, location: inData(value), size: 1 };
    const text = IS_TEXT.test(name) ? ` ${quoteString(place, 4096)}` : '';
    const shown = IS_NUMBER.test(name) ? String(value) : hex(value);
    return [String(number), name && `AT_${name}`, shown + text];
  };
  reporter.sayAll(columns(await settle(() => [...entries].map(row))));
}

function mappingLines(regions: Region[]): string[] {
  const rows = regions.map(({ start, end, offset, permissions, path }) => [
    ...[start, end, end - start, offset].map(hex),
    permissions,
    path,
  ]);
  return columns([['start', 'end', 'size', 'offset', 'perms', 'file'], ...rows]);
}

/** Watchpoints may have made pages read-only, which is not how the program has them. */
export async function withPagesUnwatched<T>(
  { debuggee, breakpoints }: CommandNeeds,
  work: () => Promise<T>,
): Promise<T> {
  const { watched } = debuggee.live();
  if (watched.method !== 'pages') return work();
  await watched.replace([]);
  return work().finally(() => breakpoints.refreshWatches());
}

const PROC_ITEMS = ['mappings', 'cmdline', 'cwd', 'exe', 'status', 'stat'] as const;
type ProcItem = (typeof PROC_ITEMS)[number];

const labelled = (item: string, text: string | undefined): string[] | undefined =>
  text ? [`${item} = '${text}'`] : undefined;

function fromCore({ debuggee }: CommandNeeds, item: ProcItem): string[] | undefined {
  const { wire, linker } = debuggee.live();
  const { regions = [], commandLine } = wire.system.recorded?.() ?? {};
  if (item === 'mappings') return mappingLines(regions);
  if (item === 'cmdline') return labelled(item, commandLine);
  const entry = linker.main.loaded(linker.main.elf.entry);
  const program = regions.find(({ start, end }) => start <= entry && entry < end);
  return item === 'exe' ? labelled(item, program?.path) : undefined;
}

async function fromProc(
  parts: CommandNeeds,
  folder: ProcFolder,
  item: ProcItem,
): Promise<string[] | undefined> {
  if (item === 'mappings')
    return mappingLines(await withPagesUnwatched(parts, () => folder.regions()));
  if (item === 'cwd' || item === 'exe') return labelled(item, await folder.link(item));
  const text = await folder.text(item);
  if (item === 'cmdline') return labelled(item, text?.replace(/\0$/, '').replaceAll('\0', ' '));
  return text?.trimEnd().split('\n');
}

async function showProcess(parts: CommandNeeds, word: string): Promise<void> {
  const { debuggee, reporter } = parts;
  const isAll = word === 'all';
  const exact = PROC_ITEMS.filter((item) => item === word);
  const items = exact.length > 0 ? exact : PROC_ITEMS.filter((item) => item.startsWith(word));
  if (word && !isAll && items.length !== 1)
    throw new LdbError(`info proc takes one of: ${PROC_ITEMS.join(', ')}, all`);
  const { pid, wire, origin } = debuggee.live();
  const lines = [`process ${pid}, ${debuggee.linker.main.elf.path}`];
  if (!word) return reporter.sayAll(lines);
  const folder = origin === 'core' ? undefined : await ProcFolder.of(wire);
  if (!folder && origin !== 'core') throw new LdbError("ldb cannot read this target's /proc");
  for (const item of isAll ? PROC_ITEMS : items) {
    const found = folder ? await fromProc(parts, folder, item) : fromCore(parts, item);
    if (!found && !isAll)
      throw new LdbError(`the ${folder ? 'target' : 'core'} does not give the process's ${item}`);
    lines.push(...(found ?? []));
  }
  reporter.sayAll(lines);
}

export const processTopics: Command[] = [
  {
    names: ['signals', 'handle'],
    usage: '[SIGNAL…]',
    summary: 'What ldb does about each signal.',
    run: ({ parts, text }) =>
      showSignals(parts, text ? plainWords(text).map(parseSignal) : undefined),
  },
  {
    names: ['sharedlibrary', 'libraries', 'dll'],
    usage: '[REGEXP]',
    summary: 'What is loaded, and where.',
    run: ({ parts, text }) => listLibraries(parts, text),
  },
  {
    names: ['files', 'target'],
    summary: "The program's entry point, and where each file's sections are.",
    run: ({ parts }) => listSections(parts),
  },
  {
    names: ['process', 'proc', 'program'],
    usage: `[${PROC_ITEMS.join('|')}|all]`,
    summary: "The process's id, and what the kernel or the core says of it.",
    run: ({ parts, text }) => showProcess(parts, text),
  },
  {
    names: ['auxv'],
    summary: 'The auxiliary vector, which the kernel gave the program at its start.',
    run: ({ parts }) => showAuxiliaryVector(parts),
  },
];

// Which registers a stub has, and in what order: from its target description, or else as GDB
// assumes them for the machine (the GDB manual, appendix G).

import { type Machine, SET } from '../../arch/machine.ts';
import { names, registerNamed } from '../../arch/registers.ts';

const INCLUDE_LIMIT = 50;
const SIZE_LIMIT = 1 << 16;

/** One register as the stub counts them. It may hold two of ours, or none. */
export interface StubRegister {
  index: number;
  size: number;
  /** In the notation of a machine's `layouts`: a name, perhaps with `:SIZE`. */
  layout: string;
  /** It is not to be put back after a call. */
  isTransient?: boolean;
}

/** The attributes of each element whose name matches `kinds`, a regular expression. */
export function elements(xml: string, kinds: string): Record<string, string | undefined>[] {
  const tags = xml
    .replace(/<!--.*?(-->|$)/gs, '')
    .matchAll(new RegExp(`<(?:${kinds})\\s([^<>]*)>`, 'g'));
  const entities: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };
  const plain = (text = ''): string =>
    text.replace(/&(\w+);/g, (whole, name: string) => entities[name] ?? whole);
  return [...tags].map(([, attributes = '']) =>
    Object.fromEntries(
      [...attributes.matchAll(/([\w-]{1,40})\s*=\s*(["'])(.*?)\2/gs)].map((match) => [
        match[1],
        plain(match[3]),
      ]),
    ),
  );
}

function assumed(machine: Machine): StubRegister[] {
  const sizeOf = (word: string): number =>
    Number(word.split(':')[1] ?? registerNamed(machine, word)?.size ?? 0);
  return names(machine.layouts[SET.stub] ?? '').map((layout, index) => ({
    index,
    size: layout.split('+').reduce((total, word) => total + sizeOf(word), 0),
    layout,
  }));
}

export async function describeRegisters(
  machine: Machine,
  fetch: (name: string) => Promise<string | undefined>,
): Promise<StubRegister[]> {
  const registers: StubRegister[] = [];
  let files = 0;
  const read = async (file: string): Promise<void> => {
    files++;
    const xml = files > INCLUDE_LIMIT ? undefined : await fetch(file);
    for (const element of elements(xml ?? '', 'reg|xi:include')) {
      const { href, name = '_', bitsize, regnum } = element;
      const size = Math.min((Number(bitsize) + 7) >> 3, SIZE_LIMIT);
      const index = regnum ? Number(regnum) : (registers.at(-1)?.index ?? -1) + 1;
      const layout = `${/^\w+$/.test(name) ? name : '_'}:${size}`;
      // QEMU lists hundreds of a coprocessor's registers, and can write none of them.
      const isTransient = element['save-restore'] === 'no' || element.group === 'cp_regs';
      if (href) await read(href);
      else if (size > 0) registers.push({ index, size, layout, isTransient });
    }
  };
  await read('target.xml');
  return registers.length > 0 ? registers.sort((a, b) => a.index - b.index) : assumed(machine);
}

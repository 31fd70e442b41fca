// The thread that reads all of a module's units to make its catalogue. It is bundled apart.

import { parentPort, workerData } from 'node:worker_threads';
import { ElfFile } from '../../symbols/elf/file.ts';
import { Linker } from '../../symbols/linker.ts';
import { type Answer, KINDS, namesIn, type Order } from './catalogue.ts';

const answer = (message: Answer): void => parentPort?.postMessage(message);

const { path, readFrom, root, modified, debugFolders } = workerData as Order;
const elf = ElfFile.open(path, readFrom);
elf.root = root;
const { main } = new Linker(elf, { debugFolders });
const units = main.elf.modified === modified ? main.table?.units() : undefined;
if (units) {
  const found = { symbols: new Set<string>(), tags: new Set<string>(), files: new Set<string>() };
  let percent = 0;
  for (const [i, unit] of units.entries()) {
    for (const kind of KINDS) for (const name of namesIn(unit, kind)) found[kind].add(name);
    if (100 * i < (percent + 1) * units.length) continue;
    percent = Math.floor((100 * i) / units.length);
    answer(percent);
  }
  answer({ symbols: [...found.symbols], tags: [...found.tags], files: [...found.files] });
}

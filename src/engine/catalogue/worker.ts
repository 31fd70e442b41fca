// The thread that reads all of a module's units to make its catalogue. It is bundled apart.

import { parentPort, workerData } from 'node:worker_threads';
import { ElfFile } from '../../symbols/elf/file.ts';
import { Linker } from '../../symbols/linker.ts';
import { KINDS, namesIn, type WorkerMessage, type WorkerRequest } from './catalogue.ts';

const answer = (message: WorkerMessage): void => parentPort?.postMessage(message);

const { path, readFrom, root, modified, debugFolders } = workerData as WorkerRequest;
const elf = ElfFile.open(path, readFrom);
elf.root = root;
const { main } = new Linker(elf, { debugFolders });
// A file that has been rebuilt since the debugger read it would give the wrong names.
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

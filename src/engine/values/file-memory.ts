// The memory of a program that is not running: what its files hold.

import { LdbError, Unavailable } from '../../base/errors.ts';
import { Memory, type Space, unreadable } from '../../memory/memory.ts';
import type { Linker } from '../../symbols/linker.ts';
import { FrameMemory, type Owner } from '../../symbols/table/where.ts';
import type { Debuggee } from '../target/debuggee.ts';

export function readFromFiles(linker: Linker, address: bigint, length: number): Uint8Array {
  const module = linker.moduleAt(address);
  return module?.elf.readLoaded(module.linked(address), length) ?? new Uint8Array();
}

class FileMemory extends Memory {
  constructor(private readonly debuggee: Debuggee) {
    super(debuggee.types.machine);
  }

  fetch(_space: Space, address: bigint, size: number): Uint8Array {
    const bytes = readFromFiles(this.debuggee.linker, address, size);
    if (bytes.length < size) throw unreadable(address + BigInt(bytes.length));
    return bytes;
  }

  store(): Promise<void> {
    return Promise.reject(new LdbError('the program is not running; use run or start first'));
  }
}

function noFrame(): never {
  throw new Unavailable('no frame', 'the program is not stopped in any frame');
}

/** For use outside any frame. While the program runs, its own memory serves. */
export function fileMemory(debuggee: Debuggee): FrameMemory {
  const memory = debuggee.process?.memory ?? new FileMemory(debuggee);
  const activation = {
    placement: { loadingOf: (owner: Owner) => debuggee.linker.loadingOf(owner) },
    address: undefined,
    cfa: noFrame,
    frameBase: noFrame,
    entryValue: noFrame,
    threadLocal: noFrame,
  };
  return new FrameMemory(debuggee.types.machine, { d: memory, c: memory }, activation);
}

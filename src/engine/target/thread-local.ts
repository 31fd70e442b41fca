// The address of a thread's copy of thread-local data ("ELF Handling For Thread-Local Storage").

import { roundUp } from '../../base/bytes.ts';
import { attempt, Unavailable } from '../../base/errors.ts';
import type { Memory } from '../../memory/memory.ts';
import { PT } from '../../symbols/elf/file.ts';
import type { Module } from '../../symbols/module.ts';
import type { ProcessState } from '../state/process-state.ts';
import type { Libraries } from './libraries.ts';

const NOT_ALLOCATED = new Unavailable(
  'not allocated in this thread',
  'this thread has not used that thread-local variable yet',
);

/** A field of a module's link_map, by the descriptor that glibc exports for debuggers. */
function linkMapField(
  process: ProcessState,
  libraries: Libraries,
  module: Module,
  field: string,
): bigint | undefined {
  const name = `_thread_db_link_map_${field}`;
  const holder = process.linker.modules.find((each) => each.exported(name));
  const descriptor = holder?.addressOf(name);
  const map = libraries.maps.get(module);
  if (descriptor === undefined || map === undefined) return undefined;
  return process.memory.word(map + process.memory.fetchUnsigned('d', descriptor + 8n, 4));
}

/** `memory` has the thread's registers. */
export function threadLocalBlock(
  process: ProcessState,
  libraries: Libraries,
  memory: Memory,
  module: Module,
): bigint {
  const { linker, machine } = process;
  const { pointer, vectorOffset, blocksLieBelow, bias = 0 } = machine.threadLocal;
  const given = attempt(() => memory.register(pointer));
  if (given === undefined)
    throw new Unavailable(
      'thread pointer unavailable',
      'the target does not give the thread pointer',
    );
  const base = given - BigInt(bias);
  const segment = module.elf.segment(PT.TLS);
  if (base <= 0n || !segment) throw NOT_ALLOCATED;
  if (module === linker.main && blocksLieBelow) {
    const skew = segment.address % (segment.align || 1);
    return base - BigInt(roundUp(segment.size + skew, segment.align || 1) - skew);
  }
  const word = BigInt(machine.wordSize);
  const fixed = BigInt.asIntN(
    machine.wordSize * 8,
    linkMapField(process, libraries, module, 'l_tls_offset') ?? 0n,
  );
  if (fixed > 0n) return blocksLieBelow ? base - fixed : base + fixed;

  const withThreadLocals = linker.modules.filter((each) => each.elf.segment(PT.TLS));
  const id =
    linkMapField(process, libraries, module, 'l_tls_modid') ??
    BigInt(withThreadLocals.indexOf(module) + 1);
  const vector = memory.word(base + BigInt(vectorOffset));
  // musl's slots are one word, after a count; glibc's are two, after a count and a generation.
  const isMusl = libraries.dynamicLinker?.name.includes('musl');
  const slot = isMusl ? word : 2n * word;
  if (id > memory.word(isMusl ? vector : vector - slot)) throw NOT_ALLOCATED;
  const block = memory.word(vector + id * slot);
  if (block === 0n || block & 1n) throw NOT_ALLOCATED;
  return block;
}

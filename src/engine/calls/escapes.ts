// An exception that escapes a call by the debugger. The unwinder looks for a handler before it
// changes anything, and returns if it finds none. The call is stopped there, short of the runtime's
// ending the program.

import { toUnsigned } from '../../base/bytes.ts';
import { attempt } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { Thrown } from '../../languages/common/runtime.ts';
import { EXCEPTION_RUNTIMES } from '../../languages/runtimes.ts';
import type { Linker } from '../../symbols/linker.ts';
import { wordArgument } from '../machine/arguments.ts';
import { flowAt } from '../machine/code.ts';
import { entriesOf } from '../machine/entries.ts';
import { isGeneral } from '../machine/registers.ts';
import { runtimeThread, thrownDetails, thrownText } from '../stack/exceptions.ts';
import type { Stack } from '../stack/stack.ts';
import type { Continuation, Release } from '../state/events.ts';
import type { Escape, SuspendedCall } from '../state/suspended-call.ts';
import type { Process } from '../target/process.ts';

const RAISERS = ['_Unwind_RaiseException', '_Unwind_Resume_or_Rethrow'];

/** LLVM's unwinder complains by one of these before it aborts. */
const COMPLAINERS = ['fprintf', '__fprintf_chk', 'fwrite'];

/** A return address and one argument, on a machine that pushes both. */
const STACKED_WORDS = 2;

/** Within this many bytes, a program's first function says that it has no caller. */
const START_LIMIT = 16n;

const raisersIn = (linker: Linker): bigint[] => RAISERS.flatMap((name) => entriesOf(linker, name));

/** The program's entry point is never run again, so a trap there can mean nothing else. But an
 * unwinder looks a return address up by the byte before it, and must find no caller there. So where
 * there is an unwinder, a later instruction is used. */
export function returnAddressFor(linker: Linker): bigint {
  const { main, codeMap } = linker;
  const entry = codeMap.follow(BigInt.asUintN(64, main.elf.exactEntry + main.bias));
  if (raisersIn(linker).length === 0) return entry;
  for (let address = entry; address < entry + START_LIMIT; ) {
    const flow = attempt(() => flowAt({ linker }, address));
    if (!flow) break;
    address += BigInt(flow.size);
    const { rules } = linker.siteAt(address - 1n);
    if (!rules || rules.rules.get(rules.returnRegister)?.kind === 'undefined') return address;
  }
  return entry;
}

/** Of a thread at a raiser's entry. */
function escapeFrom(stack: Stack): Escape | undefined {
  const { program, top, thread } = stack;
  const caller = stack.returnsTo(top);
  // One raiser may call the other.
  if (!caller || RAISERS.includes(caller.site.symbol()?.name ?? '')) return undefined;
  const { machine, memory } = program;
  const fetch = (number: number) =>
    attempt(() => program.context(thread).fetch('r', BigInt(number)));
  const registers = machine.registers.filter(isGeneral).flatMap(({ number }) => {
    const bytes = fetch(number);
    return bytes ? [[number, bytes] as const] : [];
  });
  const size = machine.link ? 0 : STACKED_WORDS * machine.wordSize;
  return {
    header: wordArgument(machine, top.memory, 0),
    entry: top.pc,
    back: caller.pc,
    registers: new Map(registers),
    stacked: { address: top.sp, bytes: Uint8Array.from(memory.fetch('d', top.sp, size)) },
  };
}

/** The exception that has a header, with the functions that dispose of it. May throw Pending. */
export function identify(
  stack: Stack,
  header: bigint,
): { thrown: Thrown; disposers: string[] } | undefined {
  for (const { withHeader, disposers } of EXCEPTION_RUNTIMES) {
    const thrown = attempt(() => withHeader(runtimeThread(stack), header));
    if (thrown) return { thrown, disposers };
  }
  return undefined;
}

/** Stops a call when an exception is about to escape it, and notes that in the call. */
export function watchForEscape(process: Process, call: SuspendedCall): Release {
  const { traps, calls } = process;
  const isOurs = ({ thread }: Continuation): boolean =>
    call === calls.findLast((each) => each.thread === thread);
  /** Of the trap at the return of the last raise. */
  let releaseLast: Release | undefined;

  const raised = async (k: Continuation): Promise<void> => {
    if (!isOurs(k)) return;
    const raise = await settle(() => escapeFrom(process.stack(k.thread)));
    if (!raise) return;
    const failed = async (at: Continuation): Promise<void> => {
      if (!isOurs(at)) return;
      call.escape = raise;
      const { thrown } =
        (await settle(() => identify(process.stack(at.thread), raise.header))) ?? {};
      const text = `${thrownText(thrown)} is thrown out of ${call.expression}`;
      at.throw({ reason: 'exception', text, details: thrownDetails(thrown) });
    };
    releaseLast?.();
    releaseLast = traps.add(raise.back, { action: failed, purpose: 'debugger' });
  };
  const releases = raisersIn(process.linker).map((address) =>
    traps.add(address, { action: raised, purpose: 'debugger' }),
  );
  return () => {
    for (const release of [...releases, releaseLast]) release?.();
  };
}

/** Runs the destructors of the frames that an escaping exception would have left, so that they give
 * up their locks and their memory. The thread is put back where it raised the exception, but in the
 * unwinder's second phase, which aborts when it has passed the last frame. Gives whether it got
 * that far. */
export async function cleanUpFrames(
  process: Process,
  thread: number,
  raise: Escape,
): Promise<boolean> {
  const { linker, machine, memory, traps, listener } = process;
  const unwinder = linker.moduleAt(raise.entry);
  // EHABI's unwinder can resume only what it has begun.
  const resume = unwinder?.addressOf('_Unwind_SetIP') && unwinder.addressOf('_Unwind_Resume');
  const aborts = entriesOf(linker, 'abort');
  if (!resume || aborts.length === 0) return false;
  // A register may be expected to hold the function's own address.
  const redirected = [...raise.registers].map(([number, bytes]) => {
    const isEntry = toUnsigned(bytes, machine.littleEndian) === raise.entry;
    return [number, isEntry ? memory.encode(resume, bytes.length) : bytes] as const;
  });
  await memory.store('d', raise.stacked.address, raise.stacked.bytes);
  // The header's two private words would say where to stop, or what to call at each frame.
  const privateWords = raise.header + BigInt(8 + machine.wordSize);
  await memory.store('d', privateWords, new Uint8Array(2 * machine.wordSize));
  await process.writeRegisters(thread, new Map(redirected));
  process.forgetRegisters();
  const action = async (k: Continuation): Promise<void> => {
    if (k.thread !== thread) return;
    const caller = await settle(() => process.stack(thread).returnsTo(process.stack(thread).top));
    k.arrived ||= aborts.includes(k.pc)
      ? caller?.site.module === unwinder
      : caller?.site.functionStart === resume;
  };
  const ends = [...aborts, ...COMPLAINERS.flatMap((name) => entriesOf(linker, name))];
  const releases = ends.map((address) => traps.add(address, { action, purpose: 'step' }));
  try {
    return (await listener.advance({ thread, exclusive: true })).arrived;
  } finally {
    for (const release of releases) release();
  }
}

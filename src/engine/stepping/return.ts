// `return`: ending the focus's function now, as if it had returned. The rest of it does not run.

import type { Shape } from '../../arch/machine.ts';
import { sameBytes, toUnsigned } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { compileAs, compileConstruction, compileExpression } from '../../expr/server.ts';
import { Absolute, Indirect } from '../../memory/location.ts';
import { isPassedByReference } from '../../symbols/table/copying.ts';
import type { CType } from '../../symbols/table/type.ts';
import type { BreakpointSet } from '../breakpoints/set.ts';
import { Watchpoint } from '../breakpoints/watchpoint.ts';
import { resultShape } from '../calls/plan.ts';
import { resultRegisters, widened } from '../calls/result-registers.ts';
import { flowAt } from '../machine/code.ts';
import type { Reporter } from '../records/reporter.ts';
import type { Frame } from '../stack/frame.ts';
import type { MachineFrame } from '../stack/machine-frame.ts';
import { argumentAt } from '../stack/methods/fsize.ts';
import { AT_INSTRUCTION } from '../stack/presentation.ts';
import type { UserEvent } from '../state/events.ts';
import type { Process } from '../target/process.ts';
import type { Displays } from '../values/displays.ts';
import { redirect } from './redirect.ts';
import { callerOrRefuse, isClone, type StepNeeds } from './steps.ts';

export interface ReturnNeeds extends StepNeeds {
  reporter: Reporter;
  displays: Displays;
  breakpoints: BreakpointSet;
}

/** The methods of walking that find where a frame has saved registers, and not only its caller. */
const THOROUGH_METHODS = ['cfi', 'fsize', 'dstack', 'fchain'];

/** The frames that end with a frame: itself, and those that it has called. */
function endingWith(frame: MachineFrame): MachineFrame[] {
  const frames: MachineFrame[] = [];
  for (let each: MachineFrame | undefined = frame; each; each = each.callee) frames.push(each);
  return frames;
}

function whyUnsafeToEnd({ call, isSignalReturn, link, site }: MachineFrame): string | undefined {
  if (call) return `the call ${call.expression} is suspended in it; unwind that first`;
  if (isSignalReturn) return "a signal's handler is running in it; finish that first";
  const isKnown = link && !link.isGuess && THOROUGH_METHODS.includes(link.method);
  if (isKnown) return undefined;
  return `ldb does not know where ${site.functionName ?? 'its code'} has saved registers`;
}

function whyNoReturn(frame: Frame): string | undefined {
  const { machine, isInlined } = frame;
  if (isInlined) return 'it is inlined, and so has no frame of its own; finish runs it to its end';
  if (machine.isTail) return 'it has made a tail call, so return from the function that it called';
  const objection = endingWith(machine).map(whyUnsafeToEnd).find(Boolean);
  if (objection) return objection;
  const caller = callerOrRefuse(machine);
  const { functionStart } = machine.stack.program.linker.siteAt(caller.pc);
  const hasSequel =
    caller.call || caller.isSignalReturn || functionStart === caller.site.functionStart;
  return hasSequel ? undefined : 'its caller has no code after the call';
}

/** How many bytes a function's own return instruction would take off the stack. */
function bytesPopped({ site, stack, link }: MachineFrame): bigint {
  if (link?.pops !== undefined) return BigInt(link.pops);
  const { module } = site;
  const symbol = site.symbol();
  const ranges =
    site.procedure()?.ranges() ?? (symbol && [[symbol.address, symbol.address + symbol.size]]);
  for (const [low = 0, high = 0] of ranges ?? []) {
    for (let address = low; module && address < high; ) {
      const { kind, pops = 0, size } = flowAt(stack.program, module.loaded(address));
      if (kind === 'return') return BigInt(pops);
      address += size;
    }
  }
  return 0n;
}

/** Those of the caller's registers that the ending frames have saved and changed. */
function restoredRegisters(frame: MachineFrame, caller: MachineFrame): Map<number, bigint> {
  const { base, program } = frame.stack;
  const { registers, pc, sp, littleEndian } = program.machine;
  const restored = new Map<number, bigint>();
  for (const { number, size } of registers) {
    const place = caller.locate(number);
    if (
      !place ||
      (place instanceof Absolute && place.space === 'r' && place.offset === BigInt(number))
    )
      continue;
    const saved = place.fetch(base, size);
    if (!sameBytes(saved, base.fetch('r', BigInt(number), size)))
      restored.set(number, toUnsigned(saved, littleEndian));
  }
  return restored.set(pc, caller.pc).set(sp, caller.sp + bytesPopped(frame));
}

/** Where the caller wants a result that is too large for registers. It passed that address in the
 * register where the convention would put it, or else on top of the stack. */
function roomFor(shape: Shape, caller: MachineFrame): bigint {
  const { machine, memory } = caller.stack.program;
  const request = {
    address: 0n,
    arguments: [],
    result: shape,
    returnAddress: 0n,
    stack: caller.sp,
  };
  const { registers, result } = machine.convention.layOut(request);
  const room = result.address(memory);
  const [register] = [...registers].find(([n, value]) => value === room && n !== machine.sp) ?? [];
  const address = register === undefined ? memory.word(caller.sp) : argumentAt(caller, register);
  if (address === undefined)
    throw new LdbError('ldb cannot tell where the caller wants its result');
  return address;
}

interface Value {
  type: CType;
  /** Absent if the user has given none, or it has been made in its place. */
  bytes?: Uint8Array;
}

async function valueFor(
  parts: ReturnNeeds,
  frame: Frame,
  expression: string,
): Promise<Value | undefined> {
  const { values, debuggee } = parts;
  const declared = frame.layer?.body.type.target;
  const known = declared?.isUnknown ? undefined : declared;
  const mayHaveNone = !known || known.is('void') || isClone(frame.machine.site);
  const isBuilt = !!known && isPassedByReference(known);
  if (isBuilt && !expression) throw new LdbError(`its caller will destroy a ${known}, so give one`);
  if (!expression) return mayHaveNone ? undefined : { type: known };
  if (known?.is('void')) throw new LdbError('it returns nothing, so give no value');
  if (!known && !expression.startsWith('('))
    throw new LdbError(`its type is not known; cast the value, as in return (int) ${expression}`);
  if (isClone(frame.machine.site))
    throw new LdbError('the compiler may have changed how this clone returns its result');
  const scope = await settle(() => values.scope());
  const caller = { expression, manner: 'unwind', thread: debuggee.focus.thread } as const;
  if (isBuilt) {
    const shape = resultShape(debuggee.linker, frame.machine.site, known);
    const room = await settle(() => roomFor(shape, callerOrRefuse(frame.machine)));
    const { code } = await settle(() => compileConstruction(expression, scope, known, room));
    await values.run(code, scope.memory, caller);
    return { type: known };
  }
  const compiled = await settle(() =>
    known ? compileAs(expression, scope, known) : compileExpression(expression, scope),
  );
  const { memory, location, type } = await values.result(compiled, scope.memory, caller);
  const bytes = await settle(() => Uint8Array.from(location.fetch(memory, type.size ?? 0)));
  return { type, bytes };
}

/** Stores a result that goes in memory, and gives the registers that are to be set for it. */
async function placeResult(
  { machine, memory }: Process,
  shape: Shape,
  bytes: Uint8Array | undefined,
  caller: MachineFrame,
): Promise<Map<number, bigint>> {
  const given = widened(machine, shape, bytes ?? new Uint8Array(shape.size));
  const location = machine.convention.result(given.shape);
  if (typeof location !== 'number' && !(location instanceof Indirect))
    return resultRegisters(machine, location, given.bytes);
  const room = await settle(() => roomFor(shape, caller));
  if (bytes) await memory.store('d', room, bytes);
  // The caller may expect to be given the address back.
  if (typeof location === 'number') return new Map([[location, room]]);
  return resultRegisters(machine, location.base, memory.encode(room));
}

async function endFrames(parts: ReturnNeeds, expression: string): Promise<void> {
  const { debuggee, breakpoints } = parts;
  const process = debuggee.runnable();
  const { machine, linker } = process;
  const before = await debuggee.focusFrame();
  const objection = await settle(() => whyNoReturn(before));
  if (objection) throw new LdbError(objection);
  const value = await valueFor(parts, before, expression);
  // A call in the expression has made the frames that were walked before it stale.
  const { machine: frame } = await debuggee.focusFrame();
  const { thread } = frame.stack;
  const caller = await settle(() => callerOrRefuse(frame));
  const restored = await settle(() => restoredRegisters(frame, caller));
  const ended = await settle(() => endingWith(frame).map((each) => attempt(() => each.cfa())));
  const shape = value && resultShape(linker, frame.site, value.type);
  const result = shape ? await placeResult(process, shape, value.bytes, caller) : new Map();
  machine.convention.finishReturn?.(result, shape);
  await redirect(process, thread, new Map([...restored, ...result]));
  process.recorder.prune(thread, (restored.get(machine.sp) ?? 0n) + BigInt(machine.stackBias ?? 0));
  const local = breakpoints.own.filter(
    (each) =>
      each instanceof Watchpoint && each.home?.thread === thread && ended.includes(each.home.cfa),
  );
  await breakpoints.remove(local);
  for (const { id } of local) parts.reporter.say(`watch [${id}] is deleted with its frame`);
}

/** Without an expression, a result in registers is zero, and one in memory is left as it is. */
export async function returnNow(parts: ReturnNeeds, expression: string): Promise<void> {
  const { debuggee, control, displays, reporter } = parts;
  const process = debuggee.runnable();
  if (await control.tellsFirst()) return;
  const { name = 'this frame' } = await debuggee.focusFrame();
  await endFrames(parts, expression).catch((error: unknown) => {
    if (error instanceof LdbError) error.message = `cannot return from ${name}: ${error.message}`;
    throw error;
  });
  const focus = { thread: debuggee.focus.thread, index: 0 };
  const events: UserEvent[] = [{ reason: 'finish', text: `return from ${name}` }];
  const { pc } = await settle(() => process.stack(focus.thread).top);
  const stop = { thread: focus.thread, events, presentation: { ...AT_INSTRUCTION, pc }, focus };
  // Another thread's stop may have breakpoints at its address still to come.
  if (debuggee.stop && debuggee.stop.thread !== focus.thread) debuggee.setFocus(focus.thread, 0);
  else debuggee.returnTo(stop);
  await control.report(events, focus);
  if (process.signalled.has(focus.thread))
    reporter.say('its signal is still due; signal 0 continues without it');
  await displays.show();
}

// The stepping commands: next, step, stepi, nexti, finish, until and advance.

import { hex } from '../../base/bytes.ts';
import { LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { runtimeOf } from '../../languages/runtimes.ts';
import { inData, type Location } from '../../memory/location.ts';
import type { Memory } from '../../memory/memory.ts';
import type { Spot } from '../../symbols/places.ts';
import type { Site } from '../../symbols/site.ts';
import { resultShape } from '../calls/plan.ts';
import { between, exitsFrom } from '../machine/exits.ts';
import type { Settings } from '../settings/settings.ts';
import type { Sources } from '../settings/sources.ts';
import { thrownDetails, thrownText } from '../stack/exceptions.ts';
import type { Frame } from '../stack/frame.ts';
import type { MachineFrame } from '../stack/machine-frame.ts';
import { argumentAt } from '../stack/methods/fsize.ts';
import { AT_INSTRUCTION, atSpot, onArrival, type Presentation } from '../stack/presentation.ts';
import type { Continuation, UserEvent } from '../state/events.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Evaluator } from '../values/evaluator.ts';
import type { Control } from './control.ts';
import { finishInlined } from './inlined.ts';
import { frameAddress, Mover, Overtaken } from './mover.ts';
import { hasSource, SourceStep } from './source-step.ts';

export interface StepNeeds {
  settings: Settings;
  sources: Sources;
  debuggee: Debuggee;
  values: Evaluator;
  control: Control;
}

interface Arrival {
  event: UserEvent;
  presentation?: Presentation | undefined;
}

function withCatch(event: UserEvent, { caught }: Mover): UserEvent {
  if (!caught) return event;
  const text = `${event.text}, caught ${thrownText(caught.thrown)}`;
  return { ...event, text, details: { ...event.details, ...thrownDetails(caught.thrown) } };
}

/** Runs a move of the focus's thread, and reports where it ended or what got in its way. */
async function move(
  { control, debuggee }: StepNeeds,
  body: (mover: Mover, frame: Frame) => Promise<Arrival>,
): Promise<void> {
  const process = debuggee.runnable();
  if (await control.tellsFirst()) return;
  const frame = await debuggee.focusFrame();
  const mover = new Mover(process, await control.standstill());
  let k: Continuation;
  let presentation: Presentation | undefined;
  try {
    const arrival = await control.running(async () => {
      // The thread that stopped may run too, so the breakpoints left at its address come first.
      if (debuggee.stop?.thread !== mover.thread) {
        const stopped = await control.leaveStop();
        if (stopped) throw new Overtaken(stopped);
      }
      return body(mover, frame);
    }, 'step');
    k = mover.last;
    k.throw(withCatch(arrival.event, mover));
    presentation = arrival.presentation;
  } catch (thrown) {
    if (!(thrown instanceof Overtaken)) throw thrown;
    k = thrown.k;
  }
  await control.conclude(k, presentation);
}

const stepped = (text: string): UserEvent => ({ reason: 'step', text });

/** Steps one instruction, and if that was a call, runs until it returns. */
async function overInstruction(mover: Mover): Promise<void> {
  const { pc, sp } = await mover.inspect((top) => ({ pc: top.pc, sp: top.sp }));
  await mover.step();
  const longest = BigInt(mover.process.machine.longestInstruction);
  const caller = await mover.inspect((top) => {
    const back = top.stack.returnsTo(top);
    const hasCalled = back && back.pc > pc && back.pc <= pc + longest && back.sp === sp;
    return hasCalled ? back : undefined;
  });
  if (caller) await mover.returnTo(caller);
}

export function stepInstructions(parts: StepNeeds, count: number, into: boolean): Promise<void> {
  return move(parts, async (mover) => {
    for (let i = 0; i < count; i++) {
      if (!into) await overInstruction(mover);
      else if (mover.hasSignalDue) await mover.stepIntoHandler();
      else await mover.step();
    }
    return { event: stepped(into ? 'stepi' : 'nexti'), presentation: AT_INSTRUCTION };
  });
}

/** Where no frame has source, a line is an instruction. */
export async function stepLines(parts: StepNeeds, count: number, into: boolean): Promise<void> {
  const { stack } = (await parts.debuggee.focusFrame()).machine;
  if (!(await settle(() => stack.find((frame) => hasSource(parts, frame.machine.site))))) {
    return stepInstructions(parts, count, into);
  }
  return move(parts, async (mover, focus) => {
    let presentation: Presentation | undefined;
    let frame = into || focus.machine.isTail ? await settle(() => stack.at(0)) : focus;
    for (let i = 0; i < count && frame; i++) {
      presentation = await new SourceStep(parts, mover, into).from(frame);
      frame = await mover.inspect((top) => top.stack.present(presentation).at(0));
    }
    return { event: stepped(into ? 'step' : 'next'), presentation };
  });
}

/** `until` alone: as `next`, but a jump backwards does not end it, so it leaves a loop. */
export async function leaveLoop(parts: StepNeeds): Promise<void> {
  const { machine } = await parts.debuggee.focusFrame();
  const { module, functionStart, linked } = machine.site;
  const [, lineEnd] = machine.site.unit()?.lines.lineRange(linked) ?? [];
  const cfa = await settle(() => frameAddress(machine));
  if (!module || !functionStart || !lineEnd || !cfa) return stepLines(parts, 1, false);
  const earlier = between(functionStart, module.loaded(lineEnd));
  const isInLoop = (top: MachineFrame): boolean => earlier.has(top.pc) && frameAddress(top) === cfa;
  return move(parts, async (mover, focus) => {
    const event = stepped('until');
    for (let frame: Frame | undefined = focus; frame; ) {
      const presentation = await new SourceStep(parts, mover, false).from(frame);
      if (!(await mover.inspect(isInLoop))) return { event, presentation };
      // The loop runs at full speed, as far as a place where it can be left.
      const { pc, sp } = await mover.inspect((top) => ({ pc: top.pc, sp: top.sp }));
      const exits = exitsFrom(parts.debuggee.linker, pc, earlier);
      if (exits) await mover.runTo(exits, sp, (top) => (frameAddress(top) ?? cfa) >= cfa);
      const top = await mover.inspect((now) => now);
      const isAtLine = top.site.statements().length > 0 || mover.hasJumped;
      if (isAtLine && !(await mover.inspect(isInLoop)))
        return { event, presentation: onArrival(top.site) };
      frame = await settle(() => top.stack.present(exits ? undefined : presentation).at(0));
    }
    return { event };
  });
}

/** Where a result that is returned in memory went. The callee need not have kept the address, but
 * the caller's code says what it passed. */
function passedAddress(top: MachineFrame, register: number): Location {
  const address = argumentAt(top, register);
  if (address === undefined) throw new LdbError('not known: its address was not kept');
  return inData(address);
}

/** gcc drops the result of a clone that nobody uses, and does not say so. */
export const isClone = (site: Site): boolean =>
  /\.(isra|part|constprop)\./.test(site.symbol()?.name ?? '');

/** Undefined if the function's language returns values as C does. */
function resultInOwnLanguage({ sources }: StepNeeds, frame: Frame, memory: Memory) {
  const { site, stack } = frame.machine;
  const procedure = site.procedure();
  if (!procedure) return undefined;
  const sourceLines = (): string[] | undefined => {
    const source = procedure.place && sources.read(procedure.place.file, site.module);
    return source?.isNewerThanProgram ? undefined : source?.lines;
  };
  return runtimeOf(procedure.unit.language)?.result?.({
    machine: stack.program.machine,
    memory,
    procedure,
    type: procedure.type.target,
    isExported: !!site.symbol()?.global,
    sourceLines,
  });
}

async function returnedValue(
  parts: StepNeeds,
  mover: Mover,
  frame: Frame,
): Promise<UserEvent['details']> {
  const type = frame.layer?.body.type.target;
  if (!type || type.is('void') || type.isUnknown) return {};
  const { machine, linker } = mover.process;
  const { values } = parts;
  const evaluate = async () => {
    const { site } = frame.machine;
    if (isClone(site))
      throw new LdbError('not known: the compiler may have changed how this clone returns');
    const memory = await mover.inspect((top) => top.memory);
    const returned =
      (await settle(() => resultInOwnLanguage(parts, frame, memory))) ??
      machine.convention.result(resultShape(linker, site, type));
    const location =
      typeof returned === 'number'
        ? await mover.inspect((top) => passedAddress(top, returned))
        : returned;
    const result = { memory, type, location };
    await settle(() => values.history.add(result));
    return result;
  };
  const { ctype, text } = (await values.showOrMark('', evaluate)).record;
  return { returned: { ctype: ctype || String(type), text } };
}

export function callerOrRefuse(frame: MachineFrame): MachineFrame {
  const caller = frame.stack.returnsTo(frame);
  if (caller) return caller;
  throw new LdbError(
    `this frame has no caller to return to${frame.stack.whyIncomplete ? ' that ldb can find' : ''}`,
  );
}

export function finish(parts: StepNeeds): Promise<void> {
  return move(parts, async (mover, frame) => {
    const cfa = await settle(() => frameAddress(frame.machine));
    const text = `finish ${frame.name ?? '??'}${cfa === undefined ? '' : `[${hex(cfa)}]`}`;
    if (frame.layer?.body.isInlined && !frame.machine.isTail) {
      const presentation = await finishInlined(mover, frame, frame.layer.body);
      return { event: { reason: 'finish', text }, presentation };
    }
    const event = async (): Promise<UserEvent> => ({
      reason: 'finish',
      text,
      details: (await returnedValue(parts, mover, frame)) ?? {},
    });
    try {
      await mover.returnTo(await settle(() => callerOrRefuse(frame.machine)));
    } catch (thrown) {
      if (thrown instanceof Overtaken && thrown.hasArrived && thrown.k.stops)
        thrown.k.throw(await event());
      throw thrown;
    }
    if (mover.hasJumped) {
      const jump = mover.lastJump === 'exception' ? 'an exception' : 'longjmp';
      return { event: { reason: 'finish', text: `${text}, left by ${jump}` } };
    }
    return { event: await event() };
  });
}

/** To one of the spots, or until the focus returns. `inFrame` passes over deeper activations. */
export function runUntil(parts: StepNeeds, spots: Spot[], inFrame: boolean): Promise<void> {
  return move(parts, async (mover, { machine }) => {
    const { stack } = machine;
    const viewOf = (spot: Spot): number =>
      atSpot(parts.debuggee.linker.siteAt(spot.address), spot).view ?? 0;
    const firstAt = (pc: bigint, passed = -1): Spot | undefined =>
      spots
        .filter((spot) => spot.address === pc && viewOf(spot) > passed)
        .sort((a, b) => viewOf(a) - viewOf(b))[0];
    const arrive = async (spot: Spot | undefined): Promise<Arrival> => {
      if (spot) await mover.passViews(viewOf(spot));
      return { event: { ...stepped('until'), spot } };
    };
    const ahead = firstAt(stack.top.pc, stack.presented.view ?? Number.POSITIVE_INFINITY);
    if (ahead && !(inFrame && machine.callee)) return arrive(ahead);

    const caller = await settle(() => stack.returnsTo(machine));
    const cfa = (await settle(() => frameAddress(machine))) ?? 0n;
    const sp = await settle(() => machine.sp);
    const accept = (top: MachineFrame): boolean => {
      const isSpot = spots.some(({ address }) => address === top.pc);
      const isRecursive = top.site.functionStart === machine.site.functionStart && top.cfa() < cfa;
      return isSpot ? !(inFrame && isRecursive) : top.sp >= cfa;
    };
    const addresses = spots.map(({ address }) => address);
    if (caller && inFrame) addresses.push(caller.pc);
    // A jump out of the frame ends `until`, and none ends `advance`.
    const floor = inFrame ? sp + 1n : 1n << 64n;
    await mover.runTo(addresses, floor, accept);
    return arrive(firstAt(mover.last.pc));
  });
}

// `jump`: continuing the focus's thread from another place in its function.

import { LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import type { Spot } from '../../symbols/places.ts';
import type { CodeLocation } from '../breakpoints/location.ts';
import { trappable } from '../machine/code.ts';
import type { Reporter } from '../records/reporter.ts';
import type { MachineFrame } from '../stack/machine-frame.ts';
import { atSpot } from '../stack/presentation.ts';
import { redirect } from './redirect.ts';
import type { StepNeeds } from './steps.ts';

export interface JumpNeeds extends StepNeeds {
  reporter: Reporter;
}

/** Another function's code would run on this one's frame, so only an address can lead there. */
function destination(top: MachineFrame, location: CodeLocation, spots: Spot[]): Spot {
  const { linker } = top.stack.program;
  const isOwn = ({ address }: Spot): boolean =>
    linker.siteAt(address).functionStart === top.site.functionStart;
  const [only, another] = location.kind === 'address' ? spots : spots.filter(isOwn);
  if (!only) {
    const name = top.site.functionName ?? 'the innermost function';
    throw new LdbError(`${location.text} is not in ${name}; jump *ADDRESS goes anywhere`);
  }
  if (another && top.site.procedure()?.isOptimized)
    throw new LdbError(`${location.text} has code in several places; choose one by jump *ADDRESS`);
  return only;
}

export async function jump(parts: JumpNeeds, location: CodeLocation, spots: Spot[]): Promise<void> {
  const { debuggee, control, reporter } = parts;
  const process = debuggee.runnable();
  if (await control.tellsFirst()) return;
  const { machine, memory, linker, arrivals } = process;
  const { thread, top } = (await debuggee.focusFrame()).machine.stack;
  const spot = destination(top, location, spots);
  const address = location.kind === 'address' ? spot.address : trappable(linker, spot.address);
  await settle(() => memory.fetch('c', address, 1));
  if (top.site.procedure()?.isOptimized && location.kind !== 'address')
    reporter.warn('this code is optimised, so its variables may not be where that line expects');

  const stop = debuggee.stop?.thread === thread ? debuggee.stop : undefined;
  // A fault belongs to the instruction that is being left. Any other signal is still the program's.
  if (stop?.events.some(({ details }) => details?.cause) && process.signalled.delete(thread))
    await process.wire.signal(thread, 0);
  if (address === top.pc && stop?.judged) {
    // The thread will pass the trap that it has reported, so its breakpoints are reached here.
    const k = await control.standstill(thread);
    arrivals.resume(k, (atSpot(top.site, spot).view ?? 0) - 1, []);
    await control.running(() => arrivals.pass(k), 'run');
    if (k.stops) return control.conclude(k);
  }
  await redirect(process, thread, new Map([[machine.pc, address]]));
  if (stop) stop.judged = undefined;
  await control.continue();
}

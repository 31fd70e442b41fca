// What a listing says of how a breakpoint's condition, skips or trace are carried out.

import type { MethodRecord } from '../records/records.ts';
import type { Breakpoint } from './breakpoint.ts';
import { CodeBreakpoint } from './code-breakpoint.ts';

interface MethodNews {
  record: MethodRecord;
  text: string;
}

/** Over all its places, in all processes. Undefined if there is no question of a patch. */
export async function methodOf(breakpoint: Breakpoint): Promise<MethodNews | undefined> {
  const { id } = breakpoint;
  const copies = [...breakpoint.copies.values()].filter((each) => each instanceof CodeBreakpoint);
  const methods = (await Promise.all(copies.map((copy) => copy.methods()))).flat();
  if (methods.length === 0) return undefined;
  const reasons = methods.flatMap(({ whyTrap }) => whyTrap ?? []);
  const [whyTrap] = reasons;
  if (!whyTrap) return { record: { id, method: 'patch' }, text: 'by a patch' };
  const patched = methods.length - reasons.length;
  if (patched === 0)
    return { record: { id, method: 'trap', whyTrap }, text: `by a trap: ${whyTrap}` };
  const text = `by a patch at ${patched} of ${methods.length} places, and else by a trap: ${whyTrap}`;
  return { record: { id, method: 'mixed', whyTrap }, text };
}

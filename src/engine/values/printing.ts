// Evaluating an expression for the user, and reporting its value.

import { hexDigits } from '../../base/bytes.ts';
import { settle } from '../../base/pending.ts';
import { isScalar } from '../../expr/tree.ts';
import { Absolute } from '../../memory/location.ts';
import type { Reporter } from '../records/reporter.ts';
import { Journal } from '../state/journal.ts';
import type { Caller } from '../state/suspended-call.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Evaluator } from './evaluator.ts';
import type { Result } from './history.ts';

export interface PrintingNeeds {
  reporter: Reporter;
  debuggee: Debuggee;
  values: Evaluator;
}

/** Evaluates for the user, who may go on to debug any call in it. With no `format`, the value is
 * discarded. */
export async function evaluate(
  parts: PrintingNeeds,
  expression: string,
  format?: string,
  journal?: Journal,
): Promise<void> {
  const { debuggee, values, reporter } = parts;
  const wanted = format === undefined ? debuggee.linker.types.named('void') : undefined;
  const result = await values
    .evaluate(expression, 'suspend', undefined, wanted, { format, journal })
    .finally(() => {
      debuggee.process?.forgetStacks();
      reporter.changed('state');
    });
  if (format !== undefined) await print(parts, expression, result, format);
}

/** For an earlier debugger's expression, whose call has now returned. */
export function finishExpression(
  parts: PrintingNeeds,
  { expression, format, journal }: Caller,
  result: Uint8Array,
): Promise<void> {
  const { reads = {}, effects = [] } = journal?.data ?? {};
  return evaluate(
    parts,
    expression,
    format,
    new Journal({ reads, effects: [...effects, hexDigits(result)] }),
  );
}

async function print(
  { values, reporter }: PrintingNeeds,
  expression: string,
  result: Result,
  format: string,
): Promise<void> {
  const { memory, location, type } = result;
  // An object at an address of which nothing can be read is a mistake, and not a value.
  if (location instanceof Absolute && type.size && (isScalar(type) || type.is('struct', 'union'))) {
    const size = isScalar(type) ? type.size : 1;
    await settle(() => location.fetch(memory, size));
  }
  const { record, line } = await values.show(expression, result, { format });
  await settle(() => values.history.add(result));
  reporter.emit({ type: 'value', ...record }, [line]);
}

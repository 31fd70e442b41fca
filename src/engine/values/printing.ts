// Evaluating an expression for the user, and reporting its value.

import { hexDigits } from '../../base/bytes.ts';
import { settle } from '../../base/pending.ts';
import { isScalar } from '../../expr/tree.ts';
import { Absolute } from '../../memory/location.ts';
import type { Reporter } from '../records/reporter.ts';
import { Journal } from '../state/journal.ts';
import type { Caller } from '../state/suspended-call.ts';
import type { Debuggee } from '../target/debuggee.ts';
import type { Evaluator, Shown, Style } from './evaluator.ts';
import type { Result } from './history.ts';

export interface PrintingNeeds {
  reporter: Reporter;
  debuggee: Debuggee;
  values: Evaluator;
}

/** Evaluates for the user, who may go on to debug any call in it. With no `format`, a function
 * whose result's type is unknown is taken to have none. */
function compute(
  { debuggee, values, reporter }: PrintingNeeds,
  expression: string,
  format?: string,
  journal?: Journal,
): Promise<Result> {
  const wanted = format === undefined ? debuggee.types.named('void') : undefined;
  return values
    .evaluate(expression, 'suspend', undefined, wanted, { format, journal })
    .finally(() => {
      debuggee.process?.forgetStacks();
      reporter.changed('state');
    });
}

/** Prints the value in a style, or with none discards it. */
export async function evaluate(
  parts: PrintingNeeds,
  expression: string,
  style?: Style,
  journal?: Journal,
): Promise<void> {
  const result = await compute(parts, expression, style && (style.format ?? ''), journal);
  if (!style) return;
  const { record, line } = await showAndKeep(parts, expression, result, style);
  parts.reporter.emit({ type: 'value', ...record }, [line]);
}

/** For `call`, whose value people see and the history keeps, but which has no record. */
export async function evaluateCall(parts: PrintingNeeds, expression: string): Promise<void> {
  const result = await compute(parts, expression);
  if (result.type.is('void')) return;
  const { line } = await showAndKeep(parts, expression, result, {});
  if (parts.reporter.wantsText) parts.reporter.say(line);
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
    format === undefined ? undefined : { format },
    new Journal({ reads, effects: [...effects, hexDigits(result)] }),
  );
}

async function showAndKeep(
  { values }: PrintingNeeds,
  expression: string,
  result: Result,
  style: Style,
): Promise<Shown> {
  const { memory, location, type } = result;
  // An object at an address of which nothing can be read is a mistake, and not a value.
  if (location instanceof Absolute && type.size && (isScalar(type) || type.is('struct', 'union'))) {
    const size = isScalar(type) ? type.size : 1;
    await settle(() => location.fetch(memory, size));
  }
  const shown = await values.show(expression, result, style);
  await settle(() => values.history.add(result));
  return shown;
}

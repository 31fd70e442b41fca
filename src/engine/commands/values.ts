// Commands that evaluate expressions and describe symbols.

import { registerNumbered } from '../../arch/registers.ts';
import { hex, hexDigits } from '../../base/bytes.ts';
import { attempt, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { compileExpression, compileType } from '../../expr/server.ts';
import { isScalar } from '../../expr/tree.ts';
import { Absolute, Bound, type Location } from '../../memory/location.ts';
import { absence, Pieces } from '../../memory/pieces.ts';
import { Pretty } from '../../ps/pretty.ts';
import { declare } from '../../symbols/table/type.ts';
import type { Session } from '../session.ts';
import { Journal } from '../state/journal.ts';
import type { Caller } from '../state/suspended-call.ts';
import { placeText } from '../values/describe.ts';
import type { Result } from '../values/history.ts';
import type { NameScope } from '../values/scope.ts';
import { typeText } from '../values/type-text.ts';
import { type Command, integerArgument, required } from './command.ts';

function checkFormat(format: string): string {
  if (/^[xzotducafs]?$/.test(format)) return format;
  throw new LdbError(`/${format} is not a format; use one of x z o t d u c a`);
}

/** Evaluates for the user, who may go on to debug any call in it. With no `format`, the value is
 * discarded. */
export async function evaluate(
  session: Session,
  expression: string,
  format?: string,
  journal?: Journal,
): Promise<void> {
  const wanted = format === undefined ? session.linker.types.named('void') : undefined;
  const result = await session.values
    .evaluate(expression, 'suspend', undefined, wanted, { format, journal })
    .finally(() => {
      session.process?.forgetStacks();
      session.changed('state');
    });
  if (format !== undefined) await print(session, expression, result, format);
}

/** For an earlier debugger's expression, whose call has now returned. */
export function finishExpression(
  session: Session,
  { expression, format, journal }: Caller,
  result: Uint8Array,
): Promise<void> {
  const { reads = {}, effects = [] } = journal?.data ?? {};
  return evaluate(
    session,
    expression,
    format,
    new Journal({ reads, effects: [...effects, hexDigits(result)] }),
  );
}

async function print(
  session: Session,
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
  const { record, line } = await session.values.show(expression, result, { format });
  await settle(() => session.values.history.add(result));
  session.emit({ type: 'value', ...record }, [line]);
}

function locationText(scope: NameScope, location: Location): string {
  const missing = absence(location);
  if (missing) return missing;
  if (location instanceof Pieces)
    return location.pieces.map((piece) => locationText(scope, piece.location)).join(', then ');
  if (location instanceof Bound) return locationText(scope, location.location);
  if (!(location instanceof Absolute)) return 'computed';
  const register = registerNumbered(scope.types.machine, Number(location.offset));
  return `at ${location.space === 'r' ? `$${register?.name}` : hex(location.offset)}`;
}

function allAbout(scope: NameScope, name: string): string {
  const found = scope.find(name);
  const meaning = scope.lookup(name) ?? compileExpression(name, scope).tree;
  const { type } = meaning;
  const place = found?.symbol.place;
  const defined = place ? ` [defined at ${placeText(place)}]` : '';
  if (meaning.op === 'type')
    return `${name} is a type: typedef ${declare(type.alias ?? type, name)}${defined}`;
  if (meaning.op === 'constant')
    return `${name} is a constant: ${declare(type, name)} = ${meaning.value}${defined}`;
  const what = type.is('function') ? 'procedure' : 'variable';
  const head = `${name} is a ${what}: ${declare(type, name)}`;
  if (
    meaning.op === 'deref' &&
    meaning.pointer.op === 'constant' &&
    typeof meaning.pointer.value === 'bigint'
  ) {
    const points = found?.unit.procedureAt(found.symbol.entry ?? 0)?.points().length;
    const count = points ? `, ${points} stopping points` : '';
    return `${head} (at ${hex(meaning.pointer.value)}${count})${defined}`;
  }
  const location =
    meaning.op === 'variable'
      ? meaning.where.locate(scope.memory, type.size ?? 0)
      : meaning.op === 'located'
        ? meaning.location
        : undefined;
  return `${head}${location ? ` (${locationText(scope, location)})` : ''}${defined}`;
}

export function macroText(scope: NameScope, name: string): string | undefined {
  const definition = scope.macro(name);
  return definition && `${name} is a macro: #define ${definition}`;
}

function whatIs(scope: NameScope, text: string): string {
  const { type, isTypeName } = compileType(text, scope);
  if (isTypeName)
    return type.kind === 'typedef' && type.alias
      ? `typedef ${declare(type.alias, String(type))}`
      : String(type);
  return /^\w+$/.test(text) && Number.isNaN(Number(text)) ? declare(type, text) : String(type);
}

export const valueCommands: Command[] = [
  {
    names: ['p', 'print', 'inspect', 'output'],
    usage: '[/FORMAT] EXPR',
    summary: 'Evaluate a C expression and print its value.',
    run: ({ session, text, format }) => evaluate(session, text || '$', checkFormat(format)),
  },
  {
    names: ['call', 'eval'],
    usage: 'EXPR',
    summary: 'Evaluate an expression and discard its value.',
    async run({ session, text }) {
      await evaluate(session, required(text, 'call EXPR'));
    },
  },
  {
    names: ['unwind'],
    usage: '[all]',
    summary: 'Abandon the newest suspended call, or all of them, and restore the registers.',
    async run({ session, text }) {
      if (text && text !== 'all' && text !== '*') throw new LdbError('usage: unwind [all]');
      do await session.control.unwind();
      while (text && session.calls.suspended.length > 0);
    },
  },
  {
    names: ['display'],
    usage: '[/FORMAT] [EXPR]',
    summary: 'Show an expression at every stop; alone, show them all now.',
    async run({ session, text, format }) {
      const { displays, values } = session;
      if (!text) return displays.show();
      await settle(() => compileExpression(text, values.scope()));
      session.say(await displays.line(displays.add(text, checkFormat(format))));
      session.changed('state');
    },
  },
  {
    names: ['undisplay'],
    usage: '[N…]',
    summary: 'Remove displays, by default all.',
    run({ session, text }) {
      const { displays } = session;
      const all = displays.all.map(({ id }) => id);
      const ids =
        text && text !== '*'
          ? text.split(/\s+/).map((word) => integerArgument(word, "a display's number", 1))
          : all;
      for (const id of ids) displays.remove(id);
      session.changed('state');
    },
  },
  {
    names: ['whatis'],
    usage: 'EXPR|TYPE',
    summary: 'Show the type of an expression, or what a typedef names.',
    async run({ session, text }) {
      session.say(
        await settle(() => whatIs(session.values.scope(), required(text, 'whatis EXPR'))),
      );
    },
  },
  {
    names: ['ptype'],
    usage: '[/o] EXPR|TYPE',
    summary: 'Show a type in full, with the offset and size of each member.',
    async run({ session, text }) {
      const compile = () => compileType(required(text, 'ptype EXPR|TYPE'), session.values.scope());
      session.say(typeText((await settle(compile)).type));
    },
  },
  {
    names: ['allabout'],
    usage: 'NAME',
    summary: 'Show what a name is, where it lies, and where it is defined.',
    async run({ session, text }) {
      const name = required(text, 'allabout NAME');
      const describe = (scope: NameScope): string =>
        (attempt(() => scope.find(name)) ? undefined : macroText(scope, name)) ??
        allAbout(scope, name);
      session.say(await settle(() => describe(session.values.scope())));
    },
  },
  {
    names: ['i'],
    usage: 'POSTSCRIPT',
    summary: 'Pass text to the PostScript interpreter, whose stacks are kept between uses.',
    async run({ session, text }) {
      const { ps } = session;
      ps.output = new Pretty();
      try {
        await ps.runText(required(text, 'i POSTSCRIPT'));
      } finally {
        const written = ps.output.layOut(session.settings.columns).replace(/\n$/, '');
        if (written) session.say(written);
        session.changed('state');
      }
    },
  },
];

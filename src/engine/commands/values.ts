// Commands that evaluate expressions and describe symbols.

import { registerNumbered } from '../../arch/registers.ts';
import { hex } from '../../base/bytes.ts';
import { attempt, Failed, LdbError } from '../../base/errors.ts';
import { settle } from '../../base/pending.ts';
import { compileExpression, compileType } from '../../expr/server.ts';
import { Absolute, Bound, type Location } from '../../memory/location.ts';
import { absence, Pieces } from '../../memory/pieces.ts';
import { Pretty } from '../../ps/pretty.ts';
import { declare } from '../../symbols/table/type.ts';
import { placeText } from '../values/describe.ts';
import type { Style } from '../values/evaluator.ts';
import { evaluate, evaluateCall } from '../values/printing.ts';
import type { NameScope } from '../values/scope.ts';
import { typeText } from '../values/type-text.ts';
import { checkFormat, takeLetters } from './arguments.ts';
import { type Command, firstWord, type Invocation, required } from './command.ts';
import { displayCommands } from './displays.ts';
import { takePrintOptions } from './print-options.ts';

/** What the arguments of `p` ask for. */
export function printRequest({ text, format }: Invocation): { expression: string; style: Style } {
  const { options, rest } = takePrintOptions(text);
  const { letters, text: expression } = takeLetters({ format, text: rest });
  // GDB's r may accompany any format, and passes over the user's printers.
  if (letters.includes('r')) options.$RawValues = true;
  const style = { format: checkFormat(letters.replace('r', '')), options };
  return { expression: expression || '$', style };
}

export function printCommand(invocation: Invocation): Promise<void> {
  const { expression, style } = printRequest(invocation);
  return evaluate(invocation.parts, expression, style);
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
  let location: Location | undefined;
  if (meaning.op === 'variable') location = meaning.where.locate(scope.memory, type.size ?? 0);
  else if (meaning.op === 'located') location = meaning.location;
  const where = location ? ` (${locationText(scope, location)})` : '';
  return `${head}${where}${defined}`;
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
    names: ['p', 'print', 'inspect'],
    usage: '[-FLAG… --] [/FORMAT] EXPR',
    summary: 'Evaluate a C expression and print its value. The flags are the options of set print.',
    run: printCommand,
  },
  {
    names: ['call'],
    usage: '[/FORMAT] EXPR',
    summary: 'Evaluate an expression, and show its value if it has one.',
    run(invocation) {
      const { parts, text, format } = invocation;
      return format ? printCommand(invocation) : evaluateCall(parts, required(text, 'call EXPR'));
    },
  },
  {
    names: ['unwind'],
    usage: '[all]',
    summary: 'Abandon the newest suspended call, or all of them, and restore the registers.',
    async run({ parts: { control, calls }, text }) {
      if (text && text !== 'all' && text !== '*') throw new LdbError('usage: unwind [all]');
      do await control.unwind();
      while (text && calls.suspended.length > 0);
    },
  },
  ...displayCommands,
  {
    names: ['whatis'],
    usage: 'EXPR|TYPE',
    summary: 'Show the type of an expression, or what a typedef names.',
    async run({ parts: { reporter, values }, text }) {
      reporter.say(await settle(() => whatIs(values.scope(), required(text, 'whatis EXPR'))));
    },
  },
  {
    names: ['ptype'],
    usage: '[/o] EXPR|TYPE',
    summary: 'Show a type in full, with the offset and size of each member.',
    async run({ parts: { values, reporter }, text, format }) {
      if (format && format !== 'o') throw new LdbError(`ptype takes only /o, not /${format}`);
      const compile = () => compileType(required(text, 'ptype EXPR|TYPE'), values.scope());
      reporter.say(typeText((await settle(compile)).type));
    },
  },
  {
    names: ['allabout'],
    usage: 'NAME',
    summary: 'Show what a name is, where it lies, and where it is defined.',
    async run({ parts: { reporter, values }, text }) {
      const name = required(text, 'allabout NAME');
      const describe = (scope: NameScope): string => {
        // If the search fails and there is no macro, allAbout repeats it and reports why.
        const isSymbol = !!attempt(() => scope.find(name));
        const macro = isSymbol ? undefined : macroText(scope, name);
        return macro ?? allAbout(scope, name);
      };
      reporter.say(await settle(() => describe(values.scope())));
    },
  },
  {
    names: ['i'],
    usage: 'POSTSCRIPT',
    summary:
      'Run PostScript, whose stacks are kept between uses; or as info, if it has no such name.',
    async run({ parts: { values, settings, reporter, dispatcher }, text }) {
      const { ps } = values;
      const [name] = firstWord(text);
      if (/^[a-z][-a-z]*$/.test(name) && ps.find(name) === undefined) {
        if (await dispatcher.runNow(`info ${text}`, '')) return;
        throw new Failed();
      }
      ps.output = new Pretty();
      try {
        await ps.runText(required(text, 'i POSTSCRIPT'));
      } finally {
        const written = ps.output.layOut(settings.columns).replace(/\n$/, '');
        if (written) reporter.say(written);
        reporter.changed('state');
      }
    },
  },
];

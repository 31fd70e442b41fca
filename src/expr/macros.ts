// Expanding the program's macros in an expression (C17 §6.10.3).

import { ExpressionError, type Token, tokenize } from './lexer.ts';

const WORK_LIMIT = 200_000;
const NESTING_LIMIT = 200;

/** `hidden` has the macros whose expansion produced the token, which may not expand it again. */
type Marked = Token & { hidden?: ReadonlySet<string> };

interface Macro {
  /** Undefined for an object-like macro. */
  parameters: string[] | undefined;
  variadic: boolean;
  body: Token[];
}

function parseDefinition(definition: string): Macro {
  const [, list, body = ''] = /^[\w$]+(?:\(([^)]*)\))?(.*)$/s.exec(definition) ?? [];
  const named = (name: string): string => name.replace('...', '').trim() || '__VA_ARGS__';
  const parameters = list?.split(',').filter(Boolean).map(named);
  return { parameters, variadic: !!list?.includes('...'), body: tokenize(body) };
}

class Expander {
  private work = 0;

  constructor(private readonly definitionOf: (name: string) => string | undefined) {}

  /** Takes a call's arguments off `rest`, which is reversed and starts at the parenthesis. */
  private takeArguments(rest: Marked[], macro: Macro, name: Token): Marked[][] {
    const count = macro.parameters?.length ?? 0;
    const given: Marked[][] = [[]];
    rest.pop();
    for (let depth = 0, token = rest.pop(); token?.text !== ')' || depth > 0; token = rest.pop()) {
      if (!token) throw new ExpressionError(name.column, `the call of ${name.text} is not closed`);
      if (token.text === '(') depth++;
      else if (token.text === ')') depth--;
      const isLast = macro.variadic && given.length === count;
      if (token.text === ',' && depth === 0 && !isLast) given.push([]);
      else given.at(-1)?.push(token);
    }
    if (count === 0 && given[0]?.length === 0) given.pop();
    if (macro.variadic && given.length === count - 1) given.push([]);
    if (given.length === count) return given;
    throw new ExpressionError(name.column, `the macro ${name.text} takes ${count} arguments`);
  }

  private substitute({ body, parameters }: Macro, given: Marked[][], depth: number): Marked[] {
    const argument = (token?: Token): Marked[] | undefined =>
      given[parameters?.indexOf(token?.text ?? '') ?? -1];
    const pieces: Marked[][] = [];
    for (let i = 0; i < body.length; i++) {
      const token = body[i] as Token;
      const next = body[i + 1];
      const quoted = token.text === '#' && argument(next);
      if (quoted) {
        pieces.push([{ ...token, kind: 'string', text: JSON.stringify(spell(quoted)) }]);
        i++;
      } else if (token.text === '##' && next) {
        pieces.push(paste(pieces.pop() ?? [], argument(next) ?? [next]));
        i++;
      } else {
        const actual = argument(token);
        // An argument that is to be pasted is not expanded first.
        if (!actual) pieces.push([token]);
        else if (next?.text === '##') pieces.push(actual);
        else pieces.push(this.expand(actual, depth + 1));
      }
    }
    return pieces.flat();
  }

  expand(tokens: Marked[], depth = 0): Marked[] {
    const rest = tokens.toReversed();
    const result: Marked[] = [];
    for (let token = rest.pop(); token; token = rest.pop()) {
      const { text, column } = token;
      if (++this.work > WORK_LIMIT || depth > NESTING_LIMIT) {
        throw new ExpressionError(
          column,
          'the expression is too long once its macros are expanded',
        );
      }
      const mayExpand = token.kind === 'name' && !token.hidden?.has(text);
      const definition = mayExpand ? this.definitionOf(text) : undefined;
      const macro = definition === undefined ? undefined : parseDefinition(definition);
      if (!macro || (macro.parameters && rest.at(-1)?.text !== '(')) {
        result.push(token);
        continue;
      }
      const given = macro.parameters ? this.takeArguments(rest, macro, token) : [];
      const outer = [...(token.hidden ?? []), text];
      for (const each of this.substitute(macro, given, depth).reverse()) {
        rest.push({ ...each, column, hidden: new Set([...outer, ...(each.hidden ?? [])]) });
        this.work++;
      }
    }
    return result;
  }
}

/** Tokens as text, for the # operator: with a space wherever the source had any. */
const spell = (tokens: Token[]): string =>
  tokens
    .map(({ text, column }, i) => {
      const before = tokens[i - 1];
      return before && before.column + before.text.length !== column ? ` ${text}` : text;
    })
    .join('');

function paste(left: Marked[], right: Marked[]): Marked[] {
  const last = left.at(-1);
  const first = right[0];
  // GNU's ", ## __VA_ARGS__" drops the comma when there is nothing after it.
  if (last?.text === ',') return first ? [...left, ...right] : left.slice(0, -1);
  if (!last || !first) return [...left, ...right];
  return [...left.slice(0, -1), ...tokenize(last.text + first.text), ...right.slice(1)];
}

export const expandMacros = (
  tokens: Token[],
  definitionOf: (name: string) => string | undefined,
): Token[] => new Expander(definitionOf).expand(tokens);

// The arguments with which `info locals`, `info functions` and their like choose among symbols.

import { LdbError } from '../../base/errors.ts';
import type { Entry } from '../../symbols/table/symbol.ts';
import { patternArgument } from './arguments.ts';

export const FILTER_USAGE = '[-q] [-t TYPE-REGEXP] [REGEXP]';

export interface SymbolFilter {
  name: RegExp;
  /** Whether a symbol's type is wanted; absent if any is. */
  hasType?: (symbol: Entry) => boolean;
  /** `-q`: to say nothing when nothing matches. */
  isQuiet: boolean;
  /** `-n`: to leave out the symbols that have no debug information. */
  needsDebugInfo: boolean;
}

const FLAG = /^(-[qn-]|-t\s+("[^"]*"|'[^']*'|\S+))(?:\s+|$)/;

export function parseFilter(text: string): SymbolFilter {
  const flags: Omit<SymbolFilter, 'name'> = { isQuiet: false, needsDebugInfo: false };
  let rest = text;
  while (rest.startsWith('-')) {
    const [whole, flag, typeText] = FLAG.exec(rest) ?? [];
    if (!whole) throw new LdbError(`${rest} is not ${FILTER_USAGE}`);
    rest = rest.slice(whole.length);
    if (flag === '--') break;
    flags.isQuiet ||= flag === '-q';
    flags.needsDebugInfo ||= flag === '-n';
    if (!typeText) continue;
    const type = patternArgument(/^['"]/.test(typeText) ? typeText.slice(1, -1) : typeText);
    flags.hasType = (symbol) => type.test(String(symbol.type));
  }
  return { ...flags, name: patternArgument(rest) };
}

export const passes = ({ name, hasType }: SymbolFilter, symbol: Entry): boolean =>
  name.test(symbol.name) && (hasType?.(symbol) ?? true);

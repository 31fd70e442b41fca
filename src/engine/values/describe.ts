// Frames and places in words, in the forms of the thesis's Chapter 2.

import { basename } from 'node:path';
import { attempt } from '../../base/errors.ts';
import { languageNamed } from '../../languages/index.ts';
import type { SourcePlace } from '../../symbols/table/lines.ts';
import type { Entry } from '../../symbols/table/symbol.ts';
import { declare } from '../../symbols/table/type.ts';
import { type Line, layOut } from '../records/reports.ts';
import type { Frame } from '../stack/frame.ts';
import { BRIEF, type Evaluator } from './evaluator.ts';

export const placeText = ({ file, line, column }: SourcePlace): string =>
  `${basename(file)}:${line}${column ? `,${column}` : ''}`;

async function signature(values: Evaluator, frame: Frame): Promise<string> {
  const { layer, name = '??' } = frame;
  const { module } = frame.machine.site;
  if (!layer) return module ? `${name} in ${module.name}` : name;
  const parts: string[] = [];
  // Damaged debug information costs the frame its parameters or its type, but not its line.
  for (const parameter of attempt(() => layer.body.parameters) ?? []) {
    parts.push(layOut([await values.variable(frame.memory, parameter, { limits: BRIEF })]));
  }
  const call = (): string => {
    const { type } = layer.body;
    if (type.target.isUnknown && parts.length === 0) return `${name}()`;
    const own = languageNamed(type.language).signature?.(name, type, parts);
    if (own) return own;
    const rest = type.isVariadic && type.isPrototyped ? ['...'] : [];
    // Parameters without names have no values to show, but the function does take them.
    const listed = parts.length > 0 ? parts : type.parameters.map(String);
    return declare(type.target, `${name}(${[...listed, ...rest].join(', ') || 'void'})`);
  };
  return attempt(call) ?? `${name}(${parts.join(', ')})`;
}

export async function frameText(
  values: Evaluator,
  frame: Frame,
  isFocus: boolean,
): Promise<string> {
  const { machine, place } = frame;
  const head = `${isFocus ? '*' : ' '} ${frame.index}`;
  if (machine.call) return `${head} <called by ldb: ${machine.call.expression}>`;
  if (machine.isSignalReturn) return `${head} ${frame.name}`;
  const notes = [
    frame.isInlined && '[inlined]',
    machine.isTail && '[tail call]',
    frame.isGuess && '[guess]',
    frame.isOverwritten && '[return address overwritten]',
  ];
  const label = `<${machine.site.label(machine.pc)}>`;
  const parts = [
    head,
    label,
    place && `(${placeText(place)})`,
    await signature(values, frame),
    ...notes,
  ];
  return parts.filter(Boolean).join(' ');
}

/** The innermost block's first, each block's in order of declaration. */
export function variablesOf(frame: Frame, kind: 'arguments' | 'locals'): Entry[] {
  const symbols = frame.layer?.scopes.flatMap((scope) => scope.symbols()) ?? [];
  return symbols.filter(
    (each) =>
      each.kind === 'variable' &&
      !each.isDeclaration &&
      each.isParameter === (kind === 'arguments'),
  );
}

/** The frame, and under it its local variables. */
export async function frameInDetail(
  values: Evaluator,
  frame: Frame,
  isFocus: boolean,
): Promise<Line[]> {
  const lines: Line[] = [await frameText(values, frame, isFocus)];
  for (const symbol of variablesOf(frame, 'locals')) {
    const line = await values.variable(frame.memory, symbol);
    lines.push({ ...line, head: `    ${line.head}` });
  }
  return lines;
}

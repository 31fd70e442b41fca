// The arguments of `launch` and `attach`. docs/editors.md describes each.

import { LdbError } from '../../base/errors.ts';
import { suggestion } from '../../base/suggest.ts';
import { heldProgram, type TargetChoice } from '../../engine/index.ts';
import type { Fields } from '../link/fields.ts';
import type { TerminalKind } from '../link/terminal.ts';

const COMMON = ['program', 'cwd', 'stopOnEntry', 'console', 'commands', 'sysroot'];
const TARGETS = ['pid', 'core', 'connect', 'remote', 'resume'];
export const ARGUMENT_NAMES = {
  launch: [...COMMON, 'args', 'env', 'launcher'],
  attach: [...COMMON, ...TARGETS],
};

/** What other adapters call them. */
const FOREIGN_NAMES = new Map([
  ['stopAtEntry', 'stopOnEntry'],
  ['stopAtBeginningOfMainSubprogram', 'stopOnEntry'],
  ['environment', 'env'],
  ['processId', 'pid'],
  ['coreFile', 'core'],
  ['coreDumpPath', 'core'],
  ['initCommands', 'commands'],
  ['setupCommands', 'commands'],
]);

const TERMINALS = {
  integratedTerminal: 'integrated',
  externalTerminal: 'external',
  internalConsole: undefined,
} as const;

export interface Configuration {
  kind: 'launch' | 'attach';
  program: string | undefined;
  cwd: string | undefined;
  stopOnEntry: boolean | undefined;
  terminal: TerminalKind | undefined;
  commands: string[];
  sysroot: string | undefined;
  args: string[];
  /** A variable with no value is to be unset. */
  env: Map<string, string | undefined>;
  launcher: string | undefined;
  noDebug: boolean;
}

function environmentIn(given: Fields): Configuration['env'] {
  const wrong = given.names.find((name) => !/^[^=\0]+$/.test(name));
  if (wrong !== undefined) throw new LdbError(`env cannot have a variable named "${wrong}"`);
  return new Map(given.names.map((name) => [name, given.text(name)]));
}

export function configurationIn(kind: Configuration['kind'], args: Fields): Configuration {
  const other = kind === 'launch' ? 'attach' : 'launch';
  const isGiven = (name: string): boolean => Object.keys(Object(args.raw(name))).length > 0;
  const misplaced = ARGUMENT_NAMES[other].find(
    (name) =>
      !ARGUMENT_NAMES[kind].includes(name) &&
      (typeof args.raw(name) === 'object' ? isGiven(name) : !!args.raw(name)),
  );
  if (misplaced) throw new LdbError(`${misplaced} is for ${other}, and not for ${kind}`);
  const consoles = Object.keys(TERMINALS) as (keyof typeof TERMINALS)[];
  const program = args.text('program') || undefined;
  if (kind === 'launch' && !program) throw new LdbError('launch needs a program');
  return {
    kind,
    program,
    cwd: args.text('cwd') || undefined,
    stopOnEntry: args.flag('stopOnEntry'),
    terminal: TERMINALS[args.choice('console', consoles) ?? 'integratedTerminal'],
    commands: args.texts('commands'),
    sysroot: args.text('sysroot') || undefined,
    args: args.texts('args'),
    env: environmentIn(args.object('env')),
    launcher: args.text('launcher')?.trim() || undefined,
    noDebug: args.flag('noDebug') ?? false,
  };
}

/** Editors add arguments of their own, so only one that seems meant for ldb can be remarked on. */
export function slipsIn(kind: Configuration['kind'], args: Fields): string[] {
  const known = ARGUMENT_NAMES[kind];
  return args.names
    .filter((name) => !known.includes(name))
    .flatMap((name) => {
      const own = FOREIGN_NAMES.get(name);
      const advice = own ? `; its name here is ${own}` : suggestion(name, known);
      return advice ? `warning: ldb does not use ${name}${advice}` : [];
    });
}

/** An editor's process picker gives a string. */
function idIn(args: Fields, name: string): string {
  const value = args.raw(name);
  const id = typeof value === 'number' || typeof value === 'string' ? String(value) : '';
  if (!/^[1-9]\d{0,8}$/.test(id)) throw new LdbError(`${name} must be a process id`);
  return id;
}

/** What `attach` is to take hold of. */
export async function targetIn(args: Fields): Promise<TargetChoice> {
  const given = TARGETS.filter(
    (name) => ![undefined, false, ''].includes(args.raw(name) as string),
  );
  const [name] = given;
  if (given.length !== 1) throw new LdbError(`attach needs just one of ${TARGETS.join(', ')}`);
  if (name === 'core') return { core: args.text(name) };
  if (name === 'connect') return { nub: args.text(name) };
  if (name === 'resume')
    return { session: await heldProgram(args.raw(name) === true ? undefined : idIn(args, name)) };
  if (name === 'remote') {
    if (!args.text('program')) throw new LdbError('remote needs the program that the stub runs');
    return { stub: args.text(name) };
  }
  // The same configuration takes a process up again once it has lost its editor.
  const pid = idIn(args, 'pid');
  const held = await heldProgram(pid).catch(() => undefined);
  return held && !held.isHeld ? { session: held } : { pid: Number(pid) };
}

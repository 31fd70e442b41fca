// The subcommands that open no session. Each loads its own code.

import { UsageError } from '../base/errors.ts';

/** `flags` are those that it shares with ldb as a whole, such as `json`. */
export type Subcommand = (args: string[], flags: Set<string>) => Promise<number | undefined>;

/** Takes `--NAME VALUE`, `--NAME=VALUE` or, if `isFlag`, `--NAME` out of some arguments. */
export function takeOption(args: string[], name: string, isFlag = false): string | undefined {
  const index = args.findIndex((each) => each === `--${name}` || each.startsWith(`--${name}=`));
  if (index < 0) return undefined;
  const [given = ''] = args.splice(index, 1);
  if (given.includes('=')) return given.slice(given.indexOf('=') + 1);
  if (isFlag) return '';
  const [value] = args.splice(index, 1);
  if (value === undefined) throw new UsageError(`--${name} needs a value after it`);
  return value;
}

export const SUBCOMMANDS = new Map<string, () => Promise<Subcommand>>([
  ['symtab', async () => (await import('./tables.ts')).symtab],
  ['ps', async () => (await import('./tables.ts')).postScript],
  ['cc', async () => (await import('./building.ts')).cc],
  ['nub', async () => (await import('./building.ts')).nub],
  ['sessions', async () => (await import('./sessions.ts')).sessions],
  ['kill', async () => (await import('./sessions.ts')).kill],
  ['watch', async () => (await import('./watch.ts')).watch],
  ['dap', async () => (await import('./dap.ts')).dap],
  ['completion', async () => (await import('./reference.ts')).completion],
]);

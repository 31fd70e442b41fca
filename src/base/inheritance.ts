// What a program that ldb starts would have inherited from the user's shell.
//
// Node changes some of that before ldb's first line runs: it raises the limit on open files, resets
// ignored and blocked signals, and marks descriptors to be closed. So the `ldb` command begins as a
// shell script, which notes these in a variable and then becomes Node.

import { lazy } from './lazy.ts';

const VARIABLE = 'LDB_INHERITED';

/** One variable can hold 128 KB. A larger environment is taken as the shell passes it on. */
const VARIABLE_LIMIT = 120_000;

/** The shell clears its mask when it starts a command, and so reads that itself. It may ignore
 * signals for its own sake, and drop or add variables, so `cat` reads those. */
const SCRIPT = [
  'while read -r _ldb_k _ldb_mask',
  'do [ "$_ldb_k" = SigBlk: ] && break',
  'done 2>/dev/null </proc/$$/status',
  '_ldb_files=',
  'for _ldb_k in /proc/$$/fd/*',
  `do [ -e $_ldb_k ] && ! [ $_ldb_k -ef "$0" ] && _ldb_files="$_ldb_files \${_ldb_k##*/}"`,
  'done',
  '_ldb_note() { ulimit -Sn; cat /proc/self/status "$@" | base64; }',
  '_ldb_k=$(_ldb_note /proc/$$/environ 2>/dev/null)',
  `[ \${#_ldb_k} -lt ${VARIABLE_LIMIT} ] || _ldb_k=$(_ldb_note)`,
  `${VARIABLE}="$$,$_ldb_mask,$_ldb_files,$_ldb_k" exec node "$0" "$@"`,
];

/** The first two lines of a file that both sh and Node can run. */
export const SHELL_PRELUDE = `#!/bin/sh\n':' //; ${SCRIPT.join('; ')}\n`;

export interface Inheritance {
  /** Sets of signals, in which bit n-1 is signal n. */
  ignored: bigint;
  blocked: bigint;
  openFileLimit: bigint;
  /** Beyond the standard three. */
  descriptors: number[];
  environment: [string, string][] | undefined;
}

function parseEnvironment(text: string): [string, string][] {
  return text.split('\0').flatMap((entry) => {
    const equals = entry.indexOf('=');
    return equals > 0 ? [[entry.slice(0, equals), entry.slice(equals + 1)]] : [];
  });
}

/** Undefined if ldb was started by Node directly, or is being used as a library. */
export const inheritance = lazy((): Inheritance | undefined => {
  const noted = process.env[VARIABLE] ?? '';
  delete process.env[VARIABLE];
  const [, pid, blocked, descriptors = '', limit = '', encoded = ''] =
    /^(\d+),([\da-f]+),([\d ]*),(\d+)\n(.*)$/s.exec(noted) ?? [];
  const files = Buffer.from(encoded, 'base64').toString();
  // Each line of the status is a name and a colon, and the environment follows at once.
  const [status = ''] = /^(?:\w+:[^\0\n]*\n)*/.exec(files) ?? [];
  const ignored = /^SigIgn:\t([\da-f]+)/m.exec(status)?.[1];
  if (Number(pid) !== process.pid || !ignored) return undefined;
  return {
    ignored: BigInt(`0x${ignored}`),
    blocked: BigInt(`0x${blocked}`),
    openFileLimit: BigInt(limit),
    descriptors: descriptors
      .split(' ')
      .map(Number)
      .filter((descriptor) => descriptor > 2),
    environment:
      files.length > status.length ? parseEnvironment(files.slice(status.length)) : undefined,
  };
});

export function inheritedEnvironment(): Map<string, string> {
  const given = inheritance()?.environment ?? Object.entries(process.env);
  return new Map(given.flatMap(([name, value]) => (value === undefined ? [] : [[name, value]])));
}

// GDB's settings that ldb has no option for. One that could change nothing here is accepted, so
// that scripts written for GDB run. One that would change what ldb does is refused.

import { LdbError } from '../../base/errors.ts';
import { lackOf } from './lacking.ts';
import { isOn, type Option } from './option.ts';

const SWITCH = /^(on|off|yes|no|enable|disable|1|0|auto|)$/;
const LIMIT = /^(-?\d+|0x[\da-f]+|unlimited)$/;
const ANYTHING = /^/;

/** About GDB's pager, questions, notices, looks, caches and ways of working, with their values. */
const WITHOUT_EFFECT: [RegExp, string][] = [
  [
    SWITCH,
    `pagination, confirm, verbose, editing, interactive-mode, startup-quietly, exec-done-display,
    print inferior-events, print thread-events, print demangle, print asm-demangle, print object,
    print static-members, print vtbl, print pascal_static-members, breakpoint always-inserted,
    breakpoint auto-hw, displaced-stepping, range-stepping, target-async, mi-async, code-cache,
    stack-cache, remotecache, trust-readonly-sections, overload-resolution, basenames-may-differ,
    auto-connect-native-target, unwind-on-terminating-exception, mem inaccessible-by-default,
    use-deprecated-index-sections, logging debugredirect`,
  ],
  [
    LIMIT,
    `height, width, complaints, max-completions, max-value-size, watchdog,
    debuginfod verbose`,
  ],
  [
    ANYTHING,
    `history, style, tui, index-cache, dcache, demangle-style, cp-abi, print symbol-loading,
    python print-stack, guile print-stack, libthread-db-search-path, auto-load safe-path,
    auto-load scripts-directory, auto-load libthread-db,
    breakpoint condition-evaluation`,
  ],
];

/** Each with the values that say what ldb does anyway, and the nearest thing to any other. */
const FIXED: Record<string, [string, string]> = {
  'non-stop': ['off', 'all threads stop together; see set scheduler-locking'],
  'detach-on-fork': ['on', 'set follow-fork-mode both keeps parent and child'],
  'follow-exec-mode': ['same', ''],
  'schedule-multiple': ['on', 'with set scheduler-locking on, c resumes one thread of one process'],
  'exec-direction': ['forward', 'a program runs only forwards'],
  'startup-with-shell': ['off', 'run does quotes and redirections itself, and expands nothing'],
  'disable-randomization': ['on', 'start the program yourself, and attach to it'],
  'step-mode': ['off', 'si steps into a function that has no source'],
  unwindonsignal: ['off', 'unwind abandons a call that has stopped'],
  'stop-on-solib-events': ['0', 'catch load stops when a library is loaded'],
  'auto-solib-add': ['on', 'symbols are read only when they are needed'],
  'auto-load': ['off no', 'it runs no script that comes with a program'],
  'auto-load gdb-scripts': ['off', 'it runs no script that comes with a program'],
  'auto-load local-gdbinit': ['off', 'source runs a file that you choose'],
  'auto-load python-scripts': ['off', 'it runs no script that comes with a program'],
  language: ['auto c local', 'it debugs C'],
  'case-sensitive': ['auto on', ''],
  architecture: ['auto', "the program's file says which machine it is for"],
  endian: ['auto', "the program's file gives the order of bytes"],
  osabi: ['auto default GNU/Linux', ''],
  charset: ['auto UTF-8', ''],
  'host-charset': ['auto UTF-8', ''],
  'target-charset': ['auto UTF-8', ''],
  'input-radix': ['10', 'numbers are read as in C'],
  'multiple-symbols': ['all', 'FILE:FUNCTION chooses one'],
  'backtrace limit': ['unlimited 0', 't COUNT shows that many frames'],
  'backtrace past-entry': ['off', 'see set backtrace past-main'],
  'disassemble-next-line': ['off', 'display/i $pc shows an instruction at each stop'],
  'dprintf-style': ['gdb', "actions can call the program's printf"],
  'filename-display': ['basename', 'info source gives the whole path'],
  'print frame-arguments': ['all', ''],
  'print entry-values': ['default no', ''],
  'print frame-info': ['auto', ''],
  'print finish': ['on', ''],
  'print sevenbit-strings': ['off', ''],
  'print symbol-filename': ['off', 'info line *ADDRESS gives the line'],
  'trace-commands': ['off', 'commands that are piped in are echoed'],
  'may-call-functions': ['on', ''],
  'may-write-memory': ['on', ''],
  'may-write-registers': ['on', ''],
  observer: ['off', ''],
  write: ['off', ''],
};

/** Each key lists settings, or the first words of groups of them. */
const LACKED: Record<string, string> = {
  cwd: 'cd chooses the folder in which the program starts',
  'inferior-tty': 'run takes < FILE and > FILE',
  'exec-wrapper, paths': 'set env changes the environment',
  'sysroot, solib-absolute-prefix, solib-search-path': 'give --sysroot when you start ldb',
  directories: 'directory adds a folder to look for sources in',
  'disassembler-options': 'see set disassembly-flavor',
  'print type': 'see ptype/o',
  values: 'p $N shows an earlier value',
  commands: 'the Up key recalls earlier commands',
  record: 'a program runs only forwards',
  [`circular-trace-buffer, default-collect, disconnected-dprintf, disconnected-tracing,
    dprintf-channel, dprintf-function, trace-buffer-size, trace-notes, trace-stop-notes, trace-user,
    may-insert-tracepoints, may-insert-fast-tracepoints`]: 'see trace and dprintf',
  [`ada, agent, annotate, check, coerce-float-to-double, compile-args, compile-gcc, configuration,
    copying, data-directory, debug, debuginfod urls, dump-excluded-mappings, exec-file-mismatch,
    extended-prompt, extension-language, fortran, frame-filter, gnutarget, guile,
    max-user-call-depth, may-insert-breakpoints, may-interrupt, mpx, opaque-type-resolution, prompt,
    print max-symbolic-offset, print memory-tag-violations, print nibbles,
    print raw-frame-arguments, python, ravenscar, remote, remoteaddresssize, remoteflow,
    remotelogbase, remotelogfile, remotewritesize, script-extension, serial, source,
    struct-convention, suppress-cli-notifications, target-file-system-kind, target-wide-charset,
    tcp, tdesc, use-coredump-filter, varsize-limit, warranty`]: '',
};

const namesIn = (list: string): string[] => list.split(',').map((name) => name.trim());

const withoutEffect = (name: string, values: RegExp): Option => ({
  names: [name],
  usage: '',
  summary: '',
  ...(values === ANYTHING && { showUsage: '[SETTING]' }),
  show: ({ reporter }) => reporter.say(`${name} has no effect in ldb`),
  set(_, text) {
    if (!values.test(text))
      throw new LdbError(`${name} takes ${values === SWITCH ? 'on or off' : 'a number'}`);
  },
});

function fixed(name: string, values: string[], nearest: string): Option {
  const [usual = ''] = values;
  const isSwitch = usual === 'on' || usual === 'off';
  return {
    names: [name],
    usage: '',
    summary: '',
    get: () => usual,
    set(_, text) {
      if (values.includes(text) || (isSwitch && isOn(text) === (usual === 'on'))) return;
      throw new LdbError(lackOf(`set ${name} ${text}`.trim(), nearest || `it is always ${usual}`));
    },
  };
}

function lacked(name: string, nearest: string): Option {
  const refuse = (): never => {
    throw new LdbError(lackOf(`setting ${name}`, nearest));
  };
  return {
    names: [name],
    usage: '',
    showUsage: '[SETTING]',
    summary: '',
    show: refuse,
    set: refuse,
  };
}

/** Help does not list these. */
export const GDB_SETTINGS: Option[] = [
  ...WITHOUT_EFFECT.flatMap(([values, names]) =>
    namesIn(names).map((name) => withoutEffect(name, values)),
  ),
  ...Object.entries(FIXED).map(([name, [values, nearest]]) =>
    fixed(name, values.split(' '), nearest),
  ),
  ...Object.entries(LACKED).flatMap(([names, nearest]) =>
    namesIn(names).map((name) => lacked(name, nearest)),
  ),
];

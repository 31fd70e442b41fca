// The kinds of failure that ldb expects. Any other exception is a bug in ldb.

/** A failure whose message is one line, fit to show the user. */
export class LdbError extends Error {}

/** Bad usage or an unusable file: ldb cannot start. */
export class UsageError extends LdbError {}

/** Malformed ELF, DWARF or protocol data. */
export class FormatError extends LdbError {}

/** A value that cannot be known. `brief` is what stands in its place, between angle brackets. */
export class Unavailable extends LdbError {
  constructor(
    readonly brief: string,
    message = `the value is ${brief}`,
  ) {
    super(message);
  }
}

/** Ends an evaluation outright: PostScript's `stopped` does not catch it. */
export class Abandoned extends LdbError {}

/** Ends a command because one within it has failed, which the user has been told of. */
export class Failed extends Abandoned {
  constructor() {
    super('a command failed');
  }
}

export function messageOf(error: unknown): string {
  if (error instanceof LdbError) return error.message;
  return `internal error: ${error instanceof Error ? error.message : String(error)}`;
}

const SYSTEM_CAUSES: Record<string, string> = {
  ENOENT: 'no such file or directory',
  EEXIST: 'it exists already',
  EACCES: 'permission denied',
  EPERM: 'operation not permitted',
  EISDIR: 'it is a directory',
  ENOTDIR: 'not a directory',
  ENOSPC: 'no space left on the device',
  EROFS: 'the file system is read-only',
  ENOEXEC: 'not a program for this machine',
  ESRCH: 'no such process',
  EFAULT: 'bad address',
  EBUSY: 'the program is busy',
  ELOOP: 'too many symbolic links',
  ETXTBSY: 'the file is being written',
  E2BIG: 'the arguments are too long',
  ECONNREFUSED: 'connection refused',
  EPIPE: 'the pipe is closed',
  ENOTFOUND: 'no such host',
  ECONNRESET: 'the connection was reset',
  ABORT_ERR: 'it does not answer',
  EADDRINUSE: 'the address is in use',
};

/** Words for a system error, given as Node's error object or as a name such as `ENOENT`. */
export function systemCause(error: unknown): string {
  const code = error instanceof Error && 'code' in error ? String(error.code) : String(error);
  return SYSTEM_CAUSES[code] ?? (error instanceof Error ? error.message : code);
}

/** The result of `compute`, or undefined if it fails in one of the expected ways. */
export function attempt<T>(compute: () => T): T | undefined {
  try {
    return compute();
  } catch (error) {
    if (error instanceof LdbError && !(error instanceof Abandoned)) return undefined;
    throw error;
  }
}

// The system calls that a target asks its debugger to make for it, as semihosting does (the GDB
// manual, appendix E, "File-I/O Remote Protocol Extension"). It gets a console to write to and the
// time of day, and never the user's files or a shell.

import { fromInteger } from '../../base/bytes.ts';
import type { Stub } from './stub.ts';

/** The protocol's own numbers for errors. */
const ERRNO = { EPERM: 1, EBADF: 9, EACCES: 13, EFAULT: 14, EINVAL: 22, ESPIPE: 29, UNKNOWN: 9999 };
const WRITE_LIMIT = 1 << 16;
const NAME_LIMIT = 200;
/** In the protocol's `struct stat`: its size, and where st_mode is. */
const STAT = { size: 64, mode: 8 };
const CHARACTER_DEVICE = 0o20600n;

const success = (result: number): string => `F${result.toString(16)}`;
const failure = (name: keyof typeof ERRNO): string => `F-1,${ERRNO[name].toString(16)}`;

export class FileIo {
  private readonly warned = new Set<string>();

  constructor(
    private readonly stub: Stub,
    private readonly warn: (text: string) => void,
  ) {}

  /** Each kind of refusal is told once, since a program may well try again and again. */
  private warnOnce(call: string, text: string): void {
    if (!this.warned.has(call)) this.warn(text);
    this.warned.add(call);
  }

  private async refuse(call: string, address: bigint, length: bigint): Promise<string> {
    const bytes = await this.stub.read(address, Math.min(Number(length), NAME_LIMIT));
    const name = Buffer.from(bytes).toString().replace(/\0.*/s, '');
    // The C library tries this name at its start, and does without it.
    if (name !== ':semihosting-features')
      this.warnOnce(
        call,
        `the program's ${call}(${JSON.stringify(name)}) is refused: ` +
          'ldb gives a target none of your files, and no shell',
      );
    return failure(call === 'system' ? 'EPERM' : 'EACCES');
  }

  private store(address: bigint, bytes: Uint8Array): Promise<string> {
    return this.stub.write(address, bytes).then(
      () => success(0),
      () => failure('EFAULT'),
    );
  }

  private async write(address: bigint, length: bigint): Promise<string> {
    const bytes = await this.stub.read(address, Math.min(Number(length), WRITE_LIMIT));
    if (bytes.length === 0 && length > 0n) return failure('EFAULT');
    this.stub.packets.onOutput(Buffer.from(bytes));
    return success(bytes.length);
  }

  /** Gives the reply to a request such as `Fwrite,1,2000,c`. A string is `ADDRESS/LENGTH`. */
  async serve(request: string): Promise<string> {
    const [call = '', ...words] = request.slice(1).split(/[,/]/);
    if (!words.every((word) => /^-?[\da-f]{1,16}$/i.test(word))) return failure('EINVAL');
    const [first = 0n, second = 0n, third = 0n] = words.map((word) =>
      BigInt(`0x${word.startsWith('-') ? 'ffffffff' : word}`),
    );
    const isConsole = first <= 2n;
    switch (call) {
      case 'write':
        return first === 1n || first === 2n ? this.write(second, third) : failure('EBADF');
      case 'read':
        if (first !== 0n) return failure('EBADF');
        this.warnOnce(call, 'the program reads its console through the stub, and finds it empty');
        return success(0);
      case 'isatty':
        return success(isConsole ? 1 : 0);
      case 'close':
        return isConsole ? success(0) : failure('EBADF');
      case 'lseek':
        return failure(isConsole ? 'ESPIPE' : 'EBADF');
      case 'fstat': {
        const status = Buffer.alloc(STAT.size);
        status.set(fromInteger(CHARACTER_DEVICE, 4, false), STAT.mode);
        return isConsole ? this.store(second, status) : failure('EBADF');
      }
      case 'gettimeofday': {
        const now = BigInt(Date.now());
        const seconds = fromInteger(now / 1000n, 4, false);
        const microseconds = fromInteger((now % 1000n) * 1000n, 8, false);
        return this.store(first, Buffer.concat([seconds, microseconds]));
      }
      case 'system':
        // With no command, it asks whether there is a shell.
        return second === 0n ? success(0) : this.refuse(call, first, second);
      case 'open':
      case 'stat':
      case 'rename':
      case 'unlink':
        return this.refuse(call, first, second);
      default:
        return failure('UNKNOWN');
    }
  }
}

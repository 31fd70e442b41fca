// `$_siginfo`: Linux's `siginfo_t`, with the members' names that GDB gives it.

import { roundUp } from '../../base/bytes.ts';
import { cached } from '../../base/lazy.ts';
import { awaited } from '../../base/pending.ts';
import { NO_VALUE } from '../../expr/builtins.ts';
import type { Typed } from '../../expr/tree.ts';
import { Immediate } from '../../memory/location.ts';
import { Dict, PsArray } from '../../ps/objects.ts';
import type { CTypes } from '../../symbols/table/c-types.ts';
import type { CType } from '../../symbols/table/type.ts';
import { lazyType, recordEntries } from '../../symbols/table/type-entries.ts';
import type { Frame } from '../stack/frame.ts';
import type { Stack } from '../stack/stack.ts';
import type { Debuggee } from '../target/debuggee.ts';

const SIGINFO_SIZE = 128;

type Members = Record<string, CType>;

/** Lays members out as C does. */
function record(types: CTypes, kind: 'struct' | 'union', members: Members, name?: string): CType {
  let size = 0;
  const fields = Object.entries(members).map(([member, type]) => {
    const offset = kind === 'union' ? 0 : roundUp(size, types.alignment(type));
    size = Math.max(size, offset + (type.size ?? 0));
    return new Dict({ name: member, type: type.dict, offset: BigInt(offset) });
  });
  const alignment = Math.max(...Object.values(members).map((type) => types.alignment(type)));
  const entries = recordEntries(kind, name, roundUp(size, alignment));
  return lazyType(() => ({ ...entries, fields: new PsArray(fields) }));
}

function signalInfoType(types: CTypes): CType {
  const { int, machine } = types;
  const long = types.named('long');
  const unsigned = types.named('unsigned int');
  const pointer = types.pointerTo(types.named('void'));
  const struct = (members: Members): CType => record(types, 'struct', members);
  const sender = { si_pid: int, si_uid: unsigned };
  const value = record(types, 'union', { sival_int: int, sival_ptr: pointer });
  const bounds = struct({ _lower: pointer, _upper: pointer });
  const fields = record(types, 'union', {
    _pad: types.arrayOf(int, (SIGINFO_SIZE - roundUp(12, machine.wordSize)) / 4),
    _kill: struct(sender),
    _timer: struct({ si_tid: int, si_overrun: int, si_sigval: value }),
    _rt: struct({ ...sender, si_sigval: value }),
    _sigchld: struct({ ...sender, si_status: int, si_utime: long, si_stime: long }),
    _sigfault: struct({ si_addr: pointer, _addr_lsb: types.named('short'), _addr_bnd: bounds }),
    _sigpoll: struct({ si_band: long, si_fd: int }),
    _sigsys: struct({ _call_addr: pointer, _syscall: int, _arch: unsigned }),
  });
  const codes = machine.hasSignalCodeFirst
    ? { si_code: int, si_errno: int }
    : { si_errno: int, si_code: int };
  return record(types, 'struct', { si_signo: int, ...codes, _sifields: fields }, 'struct siginfo');
}

/** A stack lasts only as long as its thread stays stopped, and so does what is kept here. */
const fetched = new WeakMap<Stack, () => Uint8Array | undefined>();

/** Of the frame's thread. May throw Pending. */
export function signalInfo({ linker, process }: Debuggee, frame: Frame | undefined): Typed {
  const stack = frame?.machine.stack;
  const bytes =
    stack &&
    process &&
    cached(fetched, stack, () => awaited(() => process.wire.system.signalInfo(stack.thread)))();
  const location = bytes ? new Immediate(bytes) : NO_VALUE;
  return { op: 'located', type: signalInfoType(linker.types), location };
}

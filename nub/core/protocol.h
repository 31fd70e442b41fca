/* The nub protocol. docs/protocol.md explains it; src/wire/nub/protocol.ts is the other end.
 *
 * A frame is a 4-byte length, then that many bytes: a kind and its fields. A field is an 8-byte
 * number or a "block", which is a number and that many bytes. All is little-endian. Each request
 * gets one reply, in order; notices come between replies at any time. Fields in {braces} may be
 * missing, and either end ignores fields after those that it knows. */
#ifndef LDB_PROTOCOL_H
#define LDB_PROTOCOL_H

enum { PROTOCOL_VERSION = 1, FRAME_LIMIT = 4 << 20, TRANSFER_LIMIT = 1 << 20 };

enum request {   /* fields -> fields of the reply; [blocks] in brackets, lists end in ... */
  HELLO = 1,     /* version only-look [token] -> version abilities state pid held [path] [auxv]
                  * {family rank size root} */
  LAUNCH,        /* flags rows columns [path] [sessions] [in] [out] [err] n [arg]... n [env]...
                  * {ignored-signals blocked-signals open-file-limit} -> {socket's errno} */
  ATTACH,        /* pid [sessions] -> {socket's errno} */
  RELEASE,       /* how */
  FETCH,         /* address length -> [bytes], cut short where memory ends */
  STORE,         /* address [bytes] */
  GET_REGISTERS, /* thread set -> [bytes] */
  SET_REGISTERS, /* thread set [bytes] */
  PLANT,         /* address purpose [instruction] */
  UNPLANT,       /* address */
  TRAPS,         /* -> (address purpose)... */
  RESUME,        /* thread flags low high limit; a step goes on within [low, high), limit times */
  WAKE,          /* starts the threads that RESUME_HOLD_OTHERS held */
  INTERRUPT,     /* */
  THREADS,       /* -> (thread system-id [name])... */
  SAVE,          /* thread {defer-signals} -> context */
  RESTORE,       /* context how */
  SIGNAL,        /* thread signal: what the thread gets when it next runs; 0 for nothing */
  POLICY,        /* quiet-signals discarded-signals follow-child {stopping-signals
                  * avoid-debug-registers keep-children family}; bit n-1 is signal n */
  WATCH,         /* (address length)...: replaces the watched ranges -> method */
  PUT_NOTE,      /* page [bytes] */
  GET_NOTE,      /* page -> [bytes] */
  INPUT,         /* [bytes] for the program's terminal */
  RESIZE,        /* rows columns */
  DESCRIBE,      /* -> pid [path] [auxv] */
  CONTEXTS,      /* -> (context thread)..., the newest first */
  FOLLOW,        /* thread [trap] address...: where its next instruction may lead. If
                  * [trap] is empty, each address is followed by a [trap] of its own */
  FILTER,        /* address flags thread skips detour moved [detour's code] [test] [values] */
  READ_FILE,     /* offset length [path] -> [bytes] */
  READ_LINK,     /* [path] -> [where the symbolic link leads] */
  SIGNAL_INFO,   /* thread -> [siginfo] of the signal that it is stopped with; empty for none */
  CATCH,         /* forks [system calls: bit n is number n]: replaces what is caught */
  WATCH_READS,   /* n (address length)...: as WATCH, and reads of the first n count too */
  PATCH,         /* address flags value-count guards [jump] [original] [code] marks... n fixup...
                  * n (offset address pushed)...: its filter as machine code; see tracer/patch.h */
  PATCHES        /* -> (address problem times-laid)... */
};

enum answer {
  DONE = 64, /* the reply's fields */
  FAILED,    /* errno [what failed] */
  STOPPED,   /* serial cause thread signal code address changed set [registers] address [stack]
              * {[the registers before an instruction that may have read a watched range]} */
  ENDED,     /* exit-code signal */
  OUTPUT,    /* [bytes] {how many before these were not kept} */
  PASSED,    /* (address count thread nanoseconds n value...)...: hits that filters dealt with */
  DISPLACED, /* another debugger has taken over */
  LET_GO,    /* signal pid: the nub was told to end, and has detached */
  OUTLIVED,  /* before ENDED: the program's children still have its terminal */
  BORN       /* pid errno cause: a child has a nub of its own, or with an errno has been let go */
};

enum cause {
  BY_TRAP = 1, BY_STEP, BY_SIGNAL, BY_INTERRUPT, BY_WATCH, BY_EXEC, BY_FORK, BY_LOSS, BY_PAUSE,
  /* Only after CATCH. In place of an address, these have the call's number or the child's id. */
  BY_SYSCALL, BY_SYSCALL_RETURN, BY_NEW_FORK, BY_NEW_VFORK
};
enum { CATCH_FORK = 1, CATCH_VFORK = 2 };
enum state { NO_PROGRAM, IS_STOPPED, IS_RUNNING, HAS_ENDED };
enum { CAN_STEP = 1, IS_LINKED = 2, WAS_STARTED = 4, KNOWS_NOTICES = 8, CAN_CATCH = 16 };
enum { CAN_KEEP_CHILDREN = 32, IS_LAUNCHER = 64, IS_RANK = 128, IS_CHILD = 256, CAN_PATCH = 512 };
enum { OWN_INPUT = 1, APPEND_OUT = 2, APPEND_ERR = 4, ERR_TO_OUT = 8, UNTRACED = 16, FRAIL = 32 };
enum { OWN_OUTPUT = 64, LAUNCHER = 128 };
enum { RESUME_STEP = 1, RESUME_HOLD_OTHERS = 2 };
enum { FILTER_ON = 1, FILTER_TRACES = 2, FILTER_READS_FLOATS = 4 };
enum { PATCH_DROPS = 1 };
enum patch_problem {
  PATCH_FINE, PATCH_CONFINED, PATCH_SHADOW_STACK, PATCH_CODE_DIFFERS, PATCH_NO_ROOM, PATCH_NO_SLOT,
  PATCH_JUMPED_INTO, PATCH_COVERS_TRAP, PATCH_WATCHING
};
/* Sets 1 and 2 are as in a core file; these are as a signal handler finds them. */
enum { SIGNAL_GENERAL_SET = 101, SIGNAL_FLOAT_SET, THREAD_POINTER_SET };
enum purpose { FOR_USER, FOR_DEBUGGER, FOR_STEP, FOR_NOTICE };
enum release { RELEASE_KILL, RELEASE_DETACH };
enum restore { RESTORE_RETURNED, RESTORE_UNWOUND, RESTORE_FORGET };
enum watch_method { WATCH_NOTHING, WATCH_REGISTERS, WATCH_PAGES, WATCH_STEPS };

#endif

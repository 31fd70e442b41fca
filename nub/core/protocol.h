/* The nub protocol. docs/protocol.md explains it; src/wire/nub/protocol.ts is the other end.
 *
 * A frame is a 4-byte length, then that many bytes: a kind and its fields. A field is an 8-byte
 * number or a "block", which is a number and that many bytes. All is little-endian. Each request
 * gets one reply, in order; notices come between replies at any time. */
#ifndef LDB_PROTOCOL_H
#define LDB_PROTOCOL_H

enum { PROTOCOL_VERSION = 1, FRAME_LIMIT = 4 << 20, TRANSFER_LIMIT = 1 << 20 };

enum request {   /* fields -> fields of the reply; [blocks] in brackets, lists end in ... */
  HELLO = 1,     /* version [token] -> version abilities state pid attached [path] */
  LAUNCH,        /* flags rows columns [path] [cwd] [in] [out] [err] n [arg]... n [env]... -> pid */
  ATTACH,        /* pid -> pid */
  RELEASE,       /* how */
  FETCH,         /* address length -> [bytes], cut short where memory ends */
  STORE,         /* address [bytes] */
  GET_REGISTERS, /* thread set -> [bytes]; sets are numbered as the notes of a core file */
  SET_REGISTERS, /* thread set [bytes] */
  PLANT,         /* address temporary [instruction] */
  UNPLANT,       /* address */
  TRAPS,         /* -> address... */
  RESUME,        /* thread flags low high limit; a step goes on within [low, high), limit times */
  WAKE,          /* starts the threads that RESUME_ALONE held */
  INTERRUPT,     /* */
  THREADS,       /* -> (thread system-id [name])... */
  SAVE,          /* thread -> context */
  RESTORE,       /* context how */
  SIGNAL,        /* thread signal: what the thread gets when it next runs; 0 for nothing */
  POLICY,        /* quiet-signals discarded-signals follow-child; bit n-1 is signal n */
  WATCH,         /* (address length)...: replaces the watched ranges -> method */
  PUT_NOTE,      /* [bytes] */
  GET_NOTE,      /* -> [bytes] */
  INPUT,         /* [bytes] for the program's terminal */
  RESIZE,        /* rows columns */
  DESCRIBE       /* -> pid [path] [auxiliary vector] */
};

enum answer {
  DONE = 64,     /* the reply's fields */
  FAILED,        /* errno [what failed] */
  STOPPED,       /* notice: cause thread signal code address watched-changed [general registers] */
  ENDED,         /* notice: exit-code signal */
  OUTPUT         /* notice: [bytes] */
};

enum cause { BY_TRAP = 1, BY_STEP, BY_SIGNAL, BY_INTERRUPT, BY_WATCH, BY_EXEC, BY_FORK, BY_LOSS };
enum state { NO_PROGRAM, IS_STOPPED, IS_RUNNING };
enum { CAN_STEP = 1, CAN_WATCH = 2, HAS_TERMINAL = 4 };
enum { LAUNCH_OWN_INPUT = 1, LAUNCH_APPEND_OUT = 2, LAUNCH_APPEND_ERR = 4, LAUNCH_ERR_TO_OUT = 8 };
enum { RESUME_STEP = 1, RESUME_ALONE = 2 };
enum release { RELEASE_KILL, RELEASE_DETACH, RELEASE_WAIT };
enum restore { RESTORE_RETURNED, RESTORE_UNWOUND, RESTORE_FORGET };
enum watch_method { WATCH_NOTHING, WATCH_REGISTERS, WATCH_PAGES, WATCH_STEPS };

#endif

/* The table of threads, and their registers. */
#ifndef LDB_TRACER_THREADS_H
#define LDB_TRACER_THREADS_H

#include "../core/events.h"
#include "linux.h"

/* The kind of ptrace stop that a thread is in. */
enum stop_kind {
  INTERRUPT_STOP, /* on its way to deal with signals, but with none in hand */
  SIGNAL_STOP,    /* with a signal in hand: the only kind from which one can be delivered */
  ENTRY_STOP,     /* about to make a system call */
  EVENT_STOP,     /* within one that has made a thread or process */
  EXIT_STOP       /* with a system call's result */
};

/* How a thread was last set going. */
enum move {
  FREE_RUN,        /* until a signal or trap */
  OBSERVED_RUN,    /* the same, or until it enters or leaves a system call */
  ONE_INSTRUCTION, /* which is not a system call */
  DELIVERY,        /* through the kernel's handling of signals, but no instruction */
  LISTENING        /* nowhere: job control has stopped it, and it waits for SIGCONT */
};

/* What a stopped thread has to tell, and nobody has yet acted on. */
enum event {
  NO_EVENT,
  TRAPPED,
  STEPPED,          /* by the debugger's order */
  MAY_HAVE_WRITTEN, /* to watched memory */
  FORKED,
  VFORKED,
  WILL_EXEC /* a child of vfork, which is about to give its parent's memory back */
};

/* Why a signal is to be delivered. Only the program's own may be discarded by the policy. */
enum signal_origin { FROM_PROGRAM, FROM_USER, TAKEN_EARLY };

/* A system call that may wait with a time limit. Times are CLOCK_MONOTONIC's, or 0 if unknown. */
struct wait {
  word began, deadline;
  bool is_interrupted; /* the thread's next system call is this one again */
  bool is_short;       /* it has transferred a part, and the thread is to do the remainder next */
  bool is_abandoned;   /* its result is final */
  bool has_lost_mask;  /* it ran under `mask`, which borrowing the thread has ended too soon */
  word mask;
  bool needs_cutting;  /* it has been restarted with its whole limit; we end it on time */
};

/* A system call that the debugger has asked to hear of. */
struct caught {
  enum cause untold; /* BY_SYSCALL or BY_SYSCALL_RETURN, until that has been reported */
  long number;
  bool has_begun; /* its entry has been caught, and it has neither returned nor run a handler */
  bool is_held;   /* the thread stays in its entry until it is resumed */
};

/* An instruction that may touch a range whose reads are watched. The debugger decodes it. */
struct access {
  word fault;     /* where it met a protected page, if it has */
  bool is_untold; /* it has been executed, from these registers: */
  registers before;
};

/* The part of a thread's state that a call by the debugger sets aside. */
struct pending {
  enum event event;
  word passed_trap;  /* a trap whose hit has been dealt with: going on from there passes it */
  word reentry;      /* the trap on a system call that is under way, which a restart meets again */
  siginfo_t arrived; /* taken from the kernel, and not yet acted on */
  siginfo_t owed;    /* to be delivered when the thread next runs */
  enum signal_origin origin; /* of `owed` */
  bool needs_open_pages;     /* the watched pages must be writable for its next move */
  bool is_shielded;          /* it is in a call by the debugger, and signals wait for the end */
  bool has_untold_fork;      /* the debugger is to hear of its FORKED or VFORKED first */
  struct wait wait;
  struct caught caught;
  struct access access;
};

struct thread {
  pid_t id, process;
  word number;   /* counted from 1 and never reused; 0 for a guest */
  bool is_guest; /* of another process that shares the program's memory, and so meets its traps */
  bool is_kept;  /* a guest that is to have a nub of its own once it has called exec */

  bool running;
  enum move move;
  enum stop_kind stop;
  bool is_planned_step;   /* the move is part of a step that the debugger ordered */
  bool in_syscall;        /* it has been seen to enter one, and not to leave it */
  bool in_detour;         /* it was set going there */
  struct slot *slot;      /* what it has to itself of the patches' memory, while any are laid */
  bool has_filled_ring;   /* that is why it last gave up in a patch */
  bool needs_signal_path; /* only there does the kernel act on a result that we have written */
  bool was_interrupted;   /* by us, during this move */
  bool in_remainder;      /* it was set going on the rest of a short transfer */
  registers before_remainder;
  bool is_job_stopped;
  bool has_registers;
  registers registers; /* a copy, while it is stopped */

  word mask;         /* the program's own, as last seen */
  word mask_in_move; /* what it has instead, while it moves */
  bool owes_mask;    /* `mask` is to be given back, or put in a handler's frame, after a delivery */
  bool keeps_mask;   /* nothing may be unblocked for it before its next system call */
  int quiet_steps;   /* instructions that it is to execute before it takes another signal */
  word expected;     /* signals that went back on the kernel's queue after they were reported */

  int observed_calls;    /* system calls for which it is observed, whatever they cost */
  long resumed_call;     /* the system call that restart_syscall would go on with */
  word restart_blocks;   /* how often the kernel has overwritten its record of that call */
  int call_depth;        /* calls by the debugger that it is in */
  int unarmed_steps;     /* that it is to take before its debug registers are set again */
  bool is_sole_stepper;  /* it alone may be writing to watched pages that are open */
  word stepped_at;       /* when it last was */
  pid_t child;           /* with FORKED and VFORKED, and while it waits for a guest to exec */
  struct pending pending;
};

/* Ends with NULL, and is itself NULL until there has been a thread. */
struct thread *const *all_threads(void);
size_t thread_count(void);

#define EACH_THREAD(t) \
  for (struct thread *const *each = all_threads(), *t; each && (t = *each); each++)

struct thread *add_thread(pid_t id, pid_t process);
void unlist_thread(struct thread *t);
void remove_thread(struct thread *t);
struct thread *thread_by_id(pid_t id);
struct thread *thread_by_number(word number);
struct thread *first_thread(void);
size_t read_set(pid_t id, int set, void *bytes, size_t size);
bool write_set(pid_t id, int set, const void *bytes, size_t size);
bool read_registers(struct thread *t, registers *r);
bool write_registers(struct thread *t, const registers *r);
word counter(struct thread *t);
void set_thread_counter(struct thread *t, word pc);

#endif

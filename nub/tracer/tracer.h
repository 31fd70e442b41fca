/* The tracer host: a small process that holds a program by ptrace.
 *
 * docs/tracer.md explains the states of a thread, and the rules that keep the program from telling
 * that it is traced. Read it before changing anything here. */
#ifndef LDB_TRACER_H
#define LDB_TRACER_H

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "../core/events.h"
#include "../core/follow.h"
#include "../core/guards.h"
#include "../core/host.h"
#include "../core/link.h"
#include "../core/serve.h"
#include "../core/traps.h"

enum { SYSCALL_SIZE = sizeof SYSCALL_INSTRUCTION - 1 };

/* What ptrace gives for the signal at a system call's entry or exit. */
enum { SYSCALL_TRAP = SIGTRAP | 0x80 };

/* The kernel's results for a system call that is to be restarted. The program never sees them. */
enum { RESTART_IF_ALLOWED = -512, RESTART_UNLESS_HANDLED = -514, RESTART_FROM_BLOCK = -516 };

/* System calls that older C libraries do not name. They have these numbers on x86-64, the one
 * machine on which calls are observed. */
enum {
  SYS_IO_PGETEVENTS = 333, SYS_RSEQ = 334, SYS_IO_URING_ENTER = 426, SYS_CLONE3 = 435,
  SYS_EPOLL_PWAIT2 = 441
};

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
enum news {
  NO_NEWS,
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

/* The part of a thread's state that a call by the debugger sets aside. */
struct standing {
  enum news news;
  word passed;       /* a trap whose hit has been dealt with: going on from there passes it */
  word reentry;      /* the trap on a system call that is under way, which a restart meets again */
  siginfo_t arrived; /* taken from the kernel, and not yet acted on */
  siginfo_t owed;    /* to be delivered when the thread next runs */
  enum signal_origin origin; /* of `owed` */
  bool opens;                /* its next move needs the watched pages writable */
  bool is_shielded;          /* it is in a call by the debugger, and signals wait for the end */
  struct wait wait;
};

struct thread {
  pid_t id, process;
  word number;   /* counted from 1 and never reused; 0 for a guest */
  bool is_guest; /* of another process that shares the program's memory, and so meets its traps */

  bool running;
  enum move move;
  enum stop_kind stop;
  bool is_planned_step;   /* the move is part of a step that the debugger ordered */
  bool in_syscall;        /* it has been seen to enter one, and not to leave it */
  bool in_detour;         /* it was set going there */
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
  bool has_turn;         /* it alone may be writing to watched pages that are open */
  word turn;             /* when it last did */
  pid_t child;           /* with FORKED and VFORKED, and while it waits for a guest to exec */
  struct standing now;
};

struct program {
  pid_t id; /* 0 if there is none */
  bool attached;
  bool untraced;         /* it only has our terminal; a debugger reaches it some other way */
  bool has_lost_leader;  /* its first thread had ended before we attached */
  bool ignores_job_stop; /* job control had stopped it before we attached */
  bool has_execed;       /* and our tables are still those of the old image */
  int memory;
  struct thread **threads;
  size_t thread_count;
  bool ended;
  int status;
};

extern struct program program;

#define EACH_THREAD(t) \
  for (struct thread **each = program.threads, *t; each && (t = *each); each++)

/* process.c */
void adopt_process(pid_t id);
int open_memory(pid_t id);
bool is_planted_in(int memory, const struct trap *trap);
void *allocate(void *old, size_t size);
/* The text of /proc/ID/status, until it is next read; and a number from that, or 0. */
const char *read_status(pid_t id);
word field_of(const char *status, const char *name, int base);
word status_field(pid_t id, const char *name, int base);
/* The letter that ps shows; X if it has gone. */
char task_state(pid_t id);
bool is_confined(const struct thread *t);

/* threads.c */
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

/* collect.c */
void collect_waiting(void);
bool collect_next(void);
void stop_world(void);
/* Stops every thread where its registers can be changed. */
void settle_world(void);
bool world_is_settled(void);
bool await_newborn(pid_t id);

/* stops.c */
void take_stop(struct thread *t, int status);

/* moves.c */
void resume_thread(struct thread *t, int request, int signal);
void interrupt_thread(struct thread *t);
bool must_pass(struct thread *t);
bool has_detour(struct thread *t);
bool is_listener(const struct thread *t);
void start_thread(struct thread *t, bool is_alone);
void leave_syscall_stop(struct thread *t);

/* signals.c */
bool is_fault(const siginfo_t *info);
void send_to(const struct thread *t, int signal);
bool has_signal(const struct thread *t);
bool has_signal_to_act_on(struct thread *t);
/* Makes the signal that has arrived due, and says whether the debugger must hear of it first. */
bool accept_signal(struct thread *t);
void drop_if_discarded(struct thread *t);
/* Readies the signal that is due, and gives the number to resume the thread with. */
int prepare_delivery(struct thread *t);

/* masks.c */
word read_mask(const struct thread *t);
void write_mask(const struct thread *t, word mask);
void mask_for_move(struct thread *t, bool defers_signals);
void unmask_after_move(struct thread *t);
void note_temporary_mask(struct thread *t);
void reinstate_temporary_mask(struct thread *t, int signal);
void end_temporary_mask(struct thread *t, bool is_in_handler);
bool was_unblocked_by_us(const struct thread *t, int signal);
bool was_blocked(struct thread *t, int signal);
void undo_forcing(struct thread *t, int signal);
void learn_trap_action(pid_t id);
bool has_trap_action(void);
bool is_trap_action_lost(void);
void restore_trap_action(void);

/* syscalls.c */
struct syscall {
  long number;
  word arguments[6];
  long result;
};
/* The system call that a thread is entering or leaving, on a machine where they are observed. */
bool read_syscall(struct thread *t, struct syscall *call);
void set_syscall_result(struct thread *t, long result);
bool is_restarting(struct thread *t);
bool at_syscall(struct thread *t);
bool swaps_mask(const struct syscall *call);
bool is_observed(const struct thread *t);
void spend_allowance(void);
void renew_allowance(void);
void take_entry(struct thread *t);
/* Whether the call is over, and will not be restarted. */
bool take_exit(struct thread *t);

/* waits.c */
void begin_wait(struct thread *t, const struct syscall *call);
void keep_wait_going(struct thread *t);
void abandon_wait(struct thread *t);
/* Gives the milliseconds until it is next needed, or -1. */
long cut_overdue_waits(void);

/* transfers.c */
void note_short_transfer(struct thread *t, const struct syscall *call);
void start_remainder(struct thread *t);
void end_remainder(struct thread *t);

/* borrow.c */
struct thread *thread_to_borrow(void);
bool inject_syscall(struct thread *t, long number, word a, word b, word c, word d);
void forget_syscall_site(void);
void back_out_of_syscall(struct thread *t);
bool reach_signal_stop(struct thread *t);
void finish_delivery(struct thread *t, int signal);
bool ignore_signal(struct thread *t, int signal);
bool interrupts_syscalls(struct thread *t, int signal);

/* run.c */
void advance(void);
void report(enum cause cause, struct thread *t);

/* idle.c */
void end_idleness(void);
/* Gives the milliseconds until it is next needed, or -1. */
long lift_traps_if_idle(void);

/* contexts.c */
void note_delivery_in_call(struct thread *t);
void forget_contexts(void);
void unwind_contexts(void);

/* forks.c */
void take_birth(struct thread *parent, int event);
bool follow_fork(struct thread *t);
struct thread *vforking_thread(void);
bool awaits_guest(const struct thread *t);
void end_vfork(struct thread *parent);
void finish_exec(void);
void release_vfork_parent(void);

/* launch.c */
/* What a program inherits, and ldb or the tracer itself changes as it starts. */
struct inheritance {
  word ignored, blocked, open_file_limit;
};
struct launch {
  word flags, rows, columns;
  const char *path, *sessions, *files[3];
  char **arguments, **environment;
  struct inheritance inheritance;
};
extern const long TRACE_OPTIONS;
extern struct inheritance own_inheritance;
void note_own_inheritance(void);
void close_inherited_files(void);
char *take_string(struct reader *in);
int launch(const struct launch *how);
int launch_as_asked(struct reader *in);

/* attach.c */
int attach(pid_t id, const char *sessions);
int attach_as_asked(struct reader *in);
void detach_thread(struct thread *t);
void detach_program(void);

/* terminal.c */
int open_terminal(int rows, int columns);
void resize_terminal(int rows, int columns);
void type_input(struct block bytes);
struct pollfd terminal_interest(void);
void tend_terminal(void);
void replay_output(void);
bool terminal_has_users(void);
void outlive_terminal_users(void);

/* watch.c */
int set_watches(struct reader *in);
void clear_watches(bool memory_is_gone);
bool watched_differ(void);
/* The same, but the next comparison is with the bytes as they are now. */
bool watched_changed(void);
void note_debugger_store(word address, const byte *bytes, size_t length);
void arm_thread(struct thread *t);
void disarm_thread(struct thread *t);
enum watch_method watch_method(void);

/* pages.c */
void guard_range(word address, word length);
void forget_pages(void);
bool pages_closed(void);
bool pages_can_close(void);
bool check_pages_are_safe(void);
void doubt_pages_are_safe(void);
void set_pages_closed(bool closed);
bool is_guard_fault(const siginfo_t *info);
bool near_guarded_page(word address, word length);

/* writers.c */
bool syscall_may_write(const struct thread *t, const struct syscall *call);

/* turns.c */
void start_in_turns(bool is_ready(struct thread *), void start(struct thread *));
bool is_anothers_turn(const struct thread *t);

/* main.c, alone.c */
void serve_debuggers(void);
int stand_alone(char **args);

#endif

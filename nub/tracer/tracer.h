/* The tracer host: a small process that holds a program by ptrace. */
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
#include <unistd.h>

#include "../core/events.h"
#include "../core/follow.h"
#include "../core/guards.h"
#include "../core/host.h"
#include "../core/link.h"
#include "../core/serve.h"
#include "../core/traps.h"

/* What a stopped thread has to tell, and nobody has yet acted on. */
enum news { NO_NEWS, TRAPPED, STEPPED, SIGNALLED, IN_SYSCALL, FORKED, VFORKED, EXECED };

/* The part of a thread's state that a call by the debugger sets aside. */
struct standing {
  enum news news;
  word passed;       /* where a hit was reported: going on from there passes the trap */
  siginfo_t arrived; /* with SIGNALLED */
  siginfo_t owed;    /* to be delivered when the thread next runs */
  bool forced;       /* the user asked for `owed`, so it is never discarded */
  bool opens;        /* its next move needs the watched pages writable */
};

struct thread {
  pid_t id;
  word number; /* counted from 1 and never reused */
  bool running, stepping;
  bool entering;    /* at the entry of a system call, where its registers cannot be borrowed */
  bool deliverable; /* in a signal-delivery stop, the only kind that can inject a signal */
  bool masked;      /* signals are put off for one instruction; `mask` is the true mask */
  bool put_off;     /* a signal has had to wait for a step already */
  bool has_turn;    /* it alone may be writing to watched pages that are open */
  word turn;        /* when it last did */
  word mask;
  word expected; /* signals that we raised again ourselves */
  pid_t child;   /* with FORKED and VFORKED */
  struct standing now;
};

struct program {
  pid_t id; /* 0 if there is none */
  bool attached;
  bool untraced; /* it only has our terminal; a debugger reaches it some other way */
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
void *allocate(void *old, size_t size);

/* threads.c */
struct thread *add_thread(pid_t id);
void remove_thread(struct thread *t);
struct thread *thread_by_id(pid_t id);
struct thread *thread_by_number(word number);
size_t read_set(pid_t id, int set, void *bytes, size_t size);
bool write_set(pid_t id, int set, const void *bytes, size_t size);
bool read_registers(const struct thread *t, registers *r);
bool write_registers(const struct thread *t, const registers *r);
word counter(const struct thread *t);
bool at_syscall(const struct thread *t);
void put_off_signals(struct thread *t);
void restore_signals(struct thread *t);

/* collect.c */
void collect_waiting(void);
void stop_world(void);
void await_newborn(pid_t id);
void undo_syscall_entry(struct thread *t);

/* run.c */
void advance(void);
void report(enum cause cause, struct thread *t);

/* contexts.c */
void forget_contexts(void);
void unwind_contexts(void);

/* forks.c */
bool follow_fork(struct thread *parent);
struct thread *vforking_thread(void);
void end_vfork(void);
void after_exec(void);
void release_vfork_parent(void);

/* launch.c */
struct launch {
  word flags, rows, columns;
  const char *path, *sessions, *files[3];
  char **arguments, **environment;
};
int launch(const struct launch *how);
int attach(pid_t id, const char *sessions);
int launch_as_asked(struct reader *in);
int attach_as_asked(struct reader *in);
void detach_threads(void);

/* terminal.c */
int open_terminal(int rows, int columns);
void resize_terminal(int rows, int columns);
void type_input(struct block bytes);
struct pollfd terminal_interest(void);
void tend_terminal(void);
void replay_output(void);
bool has_terminal(void);

/* watch.c */
int set_watches(struct reader *in);
void clear_watches(bool memory_is_gone);
bool watched_changed(void);
void note_debugger_store(word address, const byte *bytes, size_t length);
void arm_thread(struct thread *t);
enum watch_method watch_method(void);

/* pages.c */
void guard_range(word address, word length);
void forget_pages(void);
bool pages_closed(void);
bool pages_can_close(void);
void set_pages_closed(bool closed);
bool is_guard_fault(const siginfo_t *info);
bool near_guarded_page(word address, word length);

/* turns.c */
void start_in_turns(bool is_ready(const struct thread *), void start(struct thread *));
bool is_anothers_turn(const struct thread *t);

/* syscalls.c */
bool inject_syscall(long number, word a, word b, word c);
void forget_syscall_site(void);
bool syscall_may_write(const struct thread *t);
bool entering_syscall(const struct thread *t);

/* main.c, alone.c */
void serve_debuggers(void);
int stand_alone(char **args);

#endif

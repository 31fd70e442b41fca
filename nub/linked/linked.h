/* The linked host: it lives in the program and works from signal handlers, as in the thesis.
 *
 * A thread with something to tell parks in its handler. The first to do so starts one more thread,
 * the server, which alone talks to the debugger and decides who runs. */
#ifndef LDB_LINKED_H
#define LDB_LINKED_H

#include "../core/events.h"
#include "../core/follow.h"
#include "../core/guards.h"
#include "../core/host.h"
#include "../core/link.h"
#include "../core/serve.h"
#include "../core/traps.h"

#define EXPORTED __attribute__((visibility("default")))

/* Brings a running thread into its handler. A fault that it hides simply happens again. */
#define HOLD_SIGNAL SIGFPE

enum { THREAD_LIMIT = 8192 };

enum news { NO_NEWS, TRAPPED, STEPPED, SIGNALLED, PAUSED };

/* The part of a thread's state that a call by the debugger sets aside. */
struct standing {
  enum news news;
  word passed; /* where a hit was reported: going on from there passes the trap */
  int owed;    /* a signal to deliver when it next runs */
  bool forced; /* the user asked for it, so it is never discarded */
  siginfo_t arrived;
};

struct thread {
  int id;     /* 0 for a free place */
  int parked; /* a futex; the rest is the server's to change only while this is set */
  word number;
  bool asked, wanted; /* a hold signal is on its way; and it is still meant */
  bool is_deaf;       /* it did not answer in time */
  bool stepping, masked;
  unsigned long mask[2], pointer;
  struct context context;
  struct standing now;
};

extern struct thread threads[THREAD_LIMIT];
extern int thread_places;
#define EACH_THREAD(t) \
  for (struct thread *t = threads; t < threads + thread_places; t++) if (t->id)

/* threads.c */
struct thread *thread_for(int id);
struct thread *parked_thread(word number);
bool is_parked(const struct thread *t);
word counter(const struct thread *t);
void park(struct thread *t);
void unpark(struct thread *t);
void forget_threads(void);

/* signals.c */
void take_signals(void);
bool is_owned(int signal);
/* The program's own action for a signal that the nub has taken. */
struct sigaction *action_for(int signal);
bool is_fatal(const siginfo_t *info);
int portable_signal(int signal);
int native_signal(int portable);
void ldb_pause(void);

/* server.c */
struct settings {
  const char *address, *wait, *token, *temporary;
  bool is_quiet; /* ldb started the program, and needs no invitation */
  bool is_off;
};
extern struct settings settings;
extern long owner_process;
void wake_server(void);
void await_bell(long milliseconds);
void after_fork(void);
/* Tells any debugger, before the program ends. */
void announce_ending(int code, int signal);

/* run.c */
void advance(void);
void stop_moving(void);

/* contexts.c */
void end_contexts(enum restore how);

/* memory.c */
void close_code_pages(void);

/* entry.c */
int real_sigaction(int signal, const struct sigaction *action, struct sigaction *old);

#endif

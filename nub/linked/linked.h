/* The linked host: it lives in the program and works from signal handlers, as in the thesis.
 * docs/linked-nub.md has the design.
 *
 * A thread with something to tell parks in the nub's handler. The first to do so starts one more
 * thread, the server, which alone talks to the debugger and decides who runs. */
#ifndef LDB_LINKED_H
#define LDB_LINKED_H

#include "../core/events.h"
#include "../core/follow.h"
#include "../core/filters.h"
#include "../core/host.h"
#include "../core/link.h"
#include "../core/serve.h"
#include "../core/traps.h"
#include "signals.h"

#define EXPORTED __attribute__((visibility("default")))

enum { THREAD_LIMIT = 8192 };

enum event { NO_EVENT, TRAPPED, STEPPED, SIGNALLED, PAUSED };

/* The part of a thread's state that a call by the debugger sets aside. */
struct pending {
  enum event event;
  word passed;          /* where a hit was reported: going on from there passes the trap */
  int owed;             /* a signal to deliver when it next runs */
  bool forced;          /* that signal is not for the debugger's policy to discard */
  bool kills;           /* and it would end the program */
  bool was_interrupted; /* it has run a handler that ends a blocked call */
  siginfo_t arrived;
};

struct thread {
  int id;     /* 0 for a free place */
  int parked; /* a futex; the rest is the server's to change only while this is set */
  word number;
  bool is_guest;      /* see is_guest(); it has no number, and the debugger never hears of it */
  bool asked, wanted; /* a hold signal is on its way; and it is still meant */
  bool is_unresponsive; /* it did not answer a hold in time */
  bool was_counted;   /* a filter counted the hit that last sent it to a detour */
  bool stepping;
  bool passes_first; /* it is passing a trap, and all signals wait until it has */
  word mask;         /* what it had blocked before that */
  unsigned long pointer;
  struct context context;
  const siginfo_t *parked_by;
  struct pending pending;
};

extern struct thread threads[THREAD_LIMIT];
extern int thread_places;
#define EACH_THREAD(t) \
  for (struct thread *t = threads; t < threads + thread_places; t++) if (t->id)

/* threads.c */
struct thread *thread_for(int id);
struct thread *parked_thread(word number);
bool is_parked(const struct thread *t);
/* Whether the signal that it is owed is the one that arrived, and not one the user chose. */
bool is_owed_arrival(const struct thread *t);
/* Whether it is owed a signal that came just as it was passing a trap, and is not reported. */
bool has_put_off_signal(const struct thread *t);
word counter(const struct thread *t);
void park(struct thread *t);
void unpark(struct thread *t);
void number_threads(void);
void forget_thread(struct thread *t);
void forget_threads(void);
/* The protocol numbers signals as most machines do; MIPS and SPARC do not. */
int portable_signal(int signal);

/* hold.c */
word milliseconds(void);
bool is_alive(long process, long thread);
bool has_ended(const struct thread *t);
/* Only for a thread that has every signal blocked. */
bool is_emulated(void);
/* On the hold signal: whether the thread is to park. */
bool answer_hold(struct thread *t, const struct context *context);
void end_hold(void);
void forget_hold(void);
void begin_exec(void);
void end_exec(void);

/* server.c */
struct settings {
  const char *address, *wait, *token, *temporary;
  bool is_quiet; /* ldb started the program, and needs no invitation */
};
extern struct settings settings;
extern bool has_had_server;
void serve_until_let_go(void);
/* Tells any debugger, before the program ends. */
void announce_ending(int code, int signal);
bool is_dying(void);
/* In a forked child, which starts afresh with no server and no traps. */
void forget_debugger(void);

/* waking.c */
/* The process's id while it has a server, and otherwise 0. */
extern long owner_process;
void wake_server(void);
/* A thread that parks wakes the server by ringing its bell. This is what the server polls. */
struct pollfd bell_interest(void);
void await_bell(long milliseconds);
void forget_server(void);

/* run.c */
void advance(void);
void stop_moving(void);
void forget_passing(void);
bool is_call_to_restart(const struct context *context);
void release_threads(void);

/* diversions.c */
void divert_mask_calls(void);
/* Puts back those that lie in a range. */
void restore_mask_calls(word address, word length);
/* Corrects bytes that have been read from an address. */
void hide_diversions(word address, byte *bytes, size_t length);
void leave_stub(const struct context *context);
/* Whether a thread that is about to step has done so without running. */
bool steps_by_emulation(const struct context *context);

/* contexts.c */
void end_contexts(enum restore how);

/* memory.c */
struct mapping {
  unsigned long start, end;
  int protection;
};
bool find_mapping(unsigned long address, struct mapping *found);
bool is_nubs_code(unsigned long address);
/* Whether it is in a function of the nub's that has the name of one of the C library's. */
bool is_stand_in(unsigned long address);
/* `near` may be NULL. */
byte *map_memory(const void *near, size_t size);
/* As host_write, but with no regard for diverted calls. */
size_t write_memory(word address, const void *bytes, size_t length);
/* It may overwrite some of the bytes to find out. */
bool is_writable(byte *start, size_t size);
void close_code_pages(void);
void *memset(void *to, int value, size_t length);

/* handler.c */
void ldb_pause(void);

/* entry.c */
/* False before the nub has taken the program's signals, and for good if it is turned off. */
extern bool is_active;
/* Whether this is a child that has the nub's memory but is not the process that it serves: a child
 * of vfork, or under QEMU a child of fork that has yet to run its fork handlers. */
bool is_guest(void);
bool guest_shares_memory(void);

#endif

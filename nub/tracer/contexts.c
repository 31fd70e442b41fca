/* The contexts of threads in which the debugger has made a call. */
#include "contexts.h"

#include "../core/host.h"
#include "../core/serve.h"
#include "borrow.h"
#include "linux.h"
#include "masks.h"
#include "signals.h"
#include "syscalls.h"
#include "threads.h"

enum { SET_LIMIT = 1 << 14 };

/* glibc's SIGRTMIN. The tracer's own C library may be musl, whose is one more. */
enum { FIRST_REAL_TIME = 34 };

static const int sets[] = SAVED_SETS;
#define SET_COUNT (sizeof sets / sizeof *sets)

struct saved {
  struct saved *older;
  word number, thread, mask;
  word handled;        /* signals whose handlers have run during the call */
  word restart_blocks; /* the thread's, when it was saved */
  registers general;
  struct pending pending;
  struct {
    size_t length;
    byte bytes[SET_LIMIT];
  } sets[SET_COUNT];
};

static struct saved *newest;

/* Signals wait in every call, for as long as the other threads are held. */
int host_save(word thread, bool defers_signals) {
  static word last_number;
  (void)defers_signals;
  struct thread *t = thread_by_number(thread);
  registers r;
  if (!t || !read_registers(t, &r)) return ESRCH;
  if (t->in_syscall || t->pending.event == FORKED)
    return failure(EBUSY, "the thread is in a system call");

  note_temporary_mask(t);
  struct saved *c = allocate(NULL, sizeof *c);
  *c = (struct saved){newest, ++last_number, thread, read_mask(t), .general = r};
  if (t->pending.wait.has_lost_mask) write_mask(t, c->mask);
  c->pending = t->pending;
  c->restart_blocks = t->restart_blocks;
  for (size_t i = 0; i < SET_COUNT; i++)
    c->sets[i].length = read_set(t->id, sets[i], c->sets[i].bytes, SET_LIMIT);
  newest = c;

  t->pending = (struct pending){0};
#ifdef OBSERVES_SYSCALLS
  t->pending.is_shielded = true;
#endif
  t->call_depth++;
  leave_syscall(&r);
  write_registers(t, &r);
  put_word(c->number);
  return 0;
}

/* A signal is about to be delivered within a call. If one of the same number was set aside for that
 * call, it was sent first, and so the two change places. */
void note_delivery_in_call(struct thread *t) {
  siginfo_t *owed = &t->pending.owed;
  word caught = status_field(t->id, "SigCgt", 16) & signal_bit(owed->si_signo);
  for (struct saved *c = newest; c; c = c->older) {
    if (c->thread != t->number) continue;
    c->handled |= caught;
    struct pending *aside = &c->pending;
    siginfo_t *first = aside->owed.si_signo ? &aside->owed : &aside->arrived, later = *owed;
    if (first->si_signo != owed->si_signo || is_fault(first) || is_fault(owed)) continue;
    *owed = *first;
    *first = later;
  }
}

/* Whether the system call that a thread was taken from can no longer go on. A handler that ran
 * meanwhile would have ended it, and the program may be waiting for just that. */
static bool must_interrupt(const struct saved *c, struct thread *t) {
  struct syscall call;
  if (!is_restarting(t) || !read_syscall(t, &call)) return false;
  if (call.result == RESTART_FROM_BLOCK)
    return c->handled || c->restart_blocks != t->restart_blocks;
  if (call.result == RESTART_UNLESS_HANDLED) return c->handled;
  for (int signal = 1; signal < NSIG && call.result == RESTART_IF_ALLOWED; signal++)
    if ((c->handled & signal_bit(signal)) && interrupts_syscalls(t, signal)) return true;
  return false;
}

/* A fault in a call goes with the call, but a signal that was sent is still the program's. */
static void keep_sent_signal(struct thread *t, const siginfo_t *info, bool was_reported) {
  if (!info->si_signo || is_fault(info)) return;
  /* That of abort, for one, is the call's own doing. */
  if (info->si_code == SI_TKILL && info->si_signo < FIRST_REAL_TIME && was_reported) return;
  if (was_reported) t->expected |= signal_bit(info->si_signo);
  if (t->pending.arrived.si_signo) send_to(t, info->si_signo);
  else t->pending.arrived = *info;
}

static void reinstate(const struct saved *c, struct thread *t, bool with_mask) {
  struct pending in_call = t->pending;
  for (size_t i = 0; i < SET_COUNT; i++)
    if (c->sets[i].length) write_set(t->id, sets[i], c->sets[i].bytes, c->sets[i].length);
  write_registers(t, &c->general);
  if (with_mask) write_mask(t, c->mask);
  t->pending = c->pending;
  t->needs_signal_path = t->stop == EXIT_STOP;
  if (c->handled) t->pending.wait.is_short = false;
  if (must_interrupt(c, t)) {
    set_syscall_result(t, -EINTR);
    t->pending.wait.is_abandoned = true;
    t->pending.wait.is_interrupted = t->pending.wait.needs_cutting = false;
  }
  if (!(in_call.owed.si_signo && (policy.discarded & signal_bit(in_call.owed.si_signo))))
    keep_sent_signal(t, &in_call.owed, true);
  keep_sent_signal(t, &in_call.arrived, false);
}

int host_restore(word number, enum restore how) {
  struct saved **place = &newest;
  while (*place && (*place)->number != number) place = &(*place)->older;
  struct saved *c = *place;
  if (!c) return ENOENT;
  struct thread *t = thread_by_number(c->thread);
  if (t && t->in_syscall && how != RESTORE_FORGET)
    return failure(EBUSY, "the thread is in a system call");
  if (t) t->call_depth--;
  if (t && how != RESTORE_FORGET) reinstate(c, t, how == RESTORE_UNWOUND);
  *place = c->older;
  free(c);
  return 0;
}

void host_list_contexts(void) {
  for (struct saved *c = newest; c; c = c->older) {
    put_word(c->number);
    put_word(c->thread);
  }
}

void forget_contexts(void) {
  while (newest) host_restore(newest->number, RESTORE_FORGET);
}

void unwind_contexts(void) {
  while (newest)
    if (host_restore(newest->number, RESTORE_UNWOUND)) host_restore(newest->number, RESTORE_FORGET);
}

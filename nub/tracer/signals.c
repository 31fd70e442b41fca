/* The program's signals, from when a thread takes one from the kernel until it is delivered. One is
 * never put back on a queue, where it would fall behind later ones, unless the thread blocks it. */
#include "signals.h"

#include <sys/syscall.h>

#include "../core/events.h"
#include "../core/host.h"
#include "../core/serve.h"
#include "borrow.h"
#include "contexts.h"
#include "linux.h"
#include "masks.h"
#include "moves.h"
#include "stops.h"
#include "threads.h"

/* Whether an instruction raised it, as opposed to someone's sending it. */
bool is_fault(const siginfo_t *info) {
  int n = info->si_signo;
  return info->si_code > 0 && (n == SIGSEGV || n == SIGBUS || n == SIGILL || n == SIGFPE ||
                               n == SIGTRAP || n == SIGSYS);
}

void send_to(const struct thread *t, int signal) { syscall(SYS_tgkill, t->process, t->id, signal); }

bool has_signal(const struct thread *t) {
  return t->pending.arrived.si_signo || t->pending.owed.si_signo;
}

/* One that comes between a hit and its instruction waits until that has been executed. */
bool has_signal_to_act_on(struct thread *t) {
  return t->pending.arrived.si_signo && !t->pending.owed.si_signo && !must_pass(t) &&
         !t->in_syscall;
}

void owe_signal(struct thread *t, const siginfo_t *info, enum signal_origin origin) {
  t->pending.owed = *info;
  t->pending.origin = origin;
}

bool accept_signal(struct thread *t) {
  word bit = signal_bit(t->pending.arrived.si_signo);
  bool is_private = t->is_guest || (t->expected & bit);
  t->expected &= ~bit;
  owe_signal(t, &t->pending.arrived, is_private ? FROM_USER : FROM_PROGRAM);
  t->pending.arrived.si_signo = 0;
  t->pending.passed_trap = 0;
  if (is_private) return false;
  if (!is_stepping(t->number)) return !(policy.quiet & bit);
  t->quiet_steps = 1;
  return true;
}

static bool stops_job(const struct thread *t, int signal) {
  if (signal != SIGSTOP && signal != SIGTSTP && signal != SIGTTIN && signal != SIGTTOU)
    return false;
  return !(status_field(t->id, "SigCgt", 16) & signal_bit(signal));
}

/* A user who has seen the stop that a signal asks for, and has gone on, wants no second one. */
void drop_if_discarded(struct thread *t) {
  int signal = t->pending.owed.si_signo;
  if (!signal || t->pending.origin != FROM_PROGRAM) return;
  word bit = signal_bit(signal);
  if ((policy.discarded & bit) || ((policy.stopping & bit) && stops_job(t, signal)))
    t->pending.owed.si_signo = 0;
}

int prepare_delivery(struct thread *t) {
  if (t->call_depth) note_delivery_in_call(t);
  siginfo_t info = t->pending.owed;
  word bit = signal_bit(info.si_signo);
  t->pending.owed.si_signo = 0;
  if (!reach_signal_stop(t)) return 0;
  if (stops_job(t, info.si_signo)) ignore_job_stop(false);
  reinstate_temporary_mask(t, info.si_signo);
  /* The kernel queues a blocked signal again. It is /proc that shows the mask of a sigsuspend. */
  bool is_blocked = (read_mask(t) & bit) && (status_field(t->id, "SigBlk", 16) & bit);
  if (is_blocked && t->pending.origin != TAKEN_EARLY) t->expected |= bit;
  ptrace(PTRACE_SETSIGINFO, t->id, 0, &info);
  return info.si_signo;
}

const siginfo_t *host_signal_info(word thread) {
  static siginfo_t trap;
  const struct thread *t = thread_by_number(thread);
  if (has_signal(t)) return t->pending.owed.si_signo ? &t->pending.owed : &t->pending.arrived;
  bool is_read = t->stop == SIGNAL_STOP && ptrace(PTRACE_GETSIGINFO, t->id, 0, &trap) == 0;
  if (!is_read || trap.si_signo != SIGTRAP) trap.si_signo = 0;
  return &trap;
}

int host_signal(word thread, int signal) {
  struct thread *t = thread_by_number(thread);
  if (!t) return ESRCH;
  if (t->pending.owed.si_signo != signal) t->pending.owed = (siginfo_t){.si_signo = signal};
  t->pending.origin = FROM_USER;
  return 0;
}

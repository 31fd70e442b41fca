/* The program's system calls: which threads are observed making them, and what is done as one is
 * entered and left. */
#include "syscalls.h"

#include <sys/syscall.h>

#include "../core/traps.h"
#include "borrow.h"
#include "catches.h"
#include "linux.h"
#include "masks.h"
#include "pages.h"
#include "patch_faults.h"
#include "threads.h"
#include "waits.h"
#include "watch.h"
#include "writers.h"

/* Observing a call takes two stops. Where nothing requires it, it is done only within an allowance,
 * which each order to run fills and time tops up. */
enum { ALLOWANCE = 256, NANOSECONDS_A_CALL = 2000000 };

/* Stepping can make a handler outlast its timer's period, so the thread gets this far between. */
enum { STEPS_BETWEEN_HANDLERS = 256 };

static int allowance;
static word topped_up_at;

void renew_allowance(void) {
  allowance = ALLOWANCE;
  topped_up_at = nanoseconds(CLOCK_MONOTONIC);
}

void spend_allowance(void) { allowance -= allowance > 0; }

bool is_restarting(struct thread *t) {
  struct syscall call;
  return read_syscall(t, &call) && call.result <= RESTART_IF_ALLOWED &&
         call.result >= RESTART_FROM_BLOCK;
}

/* Whether the thread's next move is a system call, new, restarted or under way, and so may block.
 */
bool at_syscall(struct thread *t) {
  return t->in_syscall || is_restarting(t) || t->pending.wait.is_short ||
         is_syscall_at(counter(t));
}

void set_syscall_result(struct thread *t, long result) {
  registers r;
  if (!read_registers(t, &r)) return;
  SYSCALL_RESULT(&r) = result;
  write_registers(t, &r);
  t->needs_signal_path = t->stop == EXIT_STOP;
}

#ifdef OBSERVES_SYSCALLS
bool read_syscall(struct thread *t, struct syscall *call) {
  registers r;
  if (!read_registers(t, &r) || !syscall_result(&r)) return false;
  call->number = syscall_number(&r);
  call->result = *syscall_result(&r);
  for (int i = 0; i < 6; i++) call->arguments[i] = *syscall_argument(&r, i);
  return true;
}

static bool has_allowance(void) {
  if (allowance > 0) return true;
  word now = nanoseconds(CLOCK_MONOTONIC), earned = (now - topped_up_at) / NANOSECONDS_A_CALL;
  if (!earned) return false;
  allowance = earned < ALLOWANCE ? earned : ALLOWANCE;
  topped_up_at = now;
  return true;
}

bool is_observed(const struct thread *t) {
  const struct pending *pending = &t->pending;
  bool is_in_wait = pending->wait.deadline || pending->wait.is_short || t->in_remainder ||
                    pending->wait.has_lost_mask || t->observed_calls;
  bool has_much_to_lose = has_trap_action() && trap_count > 0;
  return watch_method() != WATCH_NOTHING || has_much_to_lose || t->is_guest ||
         catches_syscalls() || pending->is_shielded || pending->reentry || is_in_wait ||
         has_allowance();
}
#else
bool read_syscall(struct thread *t, struct syscall *call) { return (void)t, (void)call, false; }

/* The calls are not read here. Stopping at them still shows what they have written to watched
 * memory, and lets a thread have SIGTRAP unblocked between them. */
bool is_observed(const struct thread *t) {
  (void)t;
  return watch_method() != WATCH_NOTHING || (has_trap_action() && trap_count > 0);
}
#endif

/* Whether a call runs under a mask of its own. */
bool swaps_mask(const struct syscall *call) {
  switch (call->number) {
  case SYS_rt_sigsuspend: return true;
  case SYS_ppoll: return call->arguments[3];
  case SYS_epoll_pwait: case SYS_EPOLL_PWAIT2: case SYS_IO_URING_ENTER: return call->arguments[4];
  case SYS_pselect6: case SYS_IO_PGETEVENTS: return call->arguments[5];
  default: return false;
  }
}

/* Whether a call would behave differently with signals blocked, or pass its mask on. */
static bool depends_on_mask(const struct syscall *call) {
  switch (call->number) {
  case SYS_rt_sigprocmask: case SYS_rt_sigreturn: case SYS_rt_sigpending: case SYS_rt_sigtimedwait:
  case SYS_kill: case SYS_tkill: case SYS_tgkill: case SYS_rt_sigqueueinfo:
  case SYS_rt_tgsigqueueinfo: case SYS_clone: case SYS_CLONE3: case SYS_execve: case SYS_execveat:
#ifdef SYS_fork
  case SYS_fork: case SYS_vfork: case SYS_pause:
#endif
    return true;
  default: return swaps_mask(call);
  }
}

static bool bears_on_pages(const struct syscall *call) {
  long n = call->number;
  return n == SYS_prctl || n == SYS_seccomp || n == SYS_RSEQ || n == SYS_io_submit ||
         n == SYS_IO_URING_ENTER || (n == SYS_rt_sigaction && call->arguments[0] == SIGSEGV);
}

static bool is_vfork_child(const struct thread *guest) {
  EACH_THREAD(t) if (t->child == guest->id) return true;
  return false;
}

void take_entry(struct thread *t) {
  struct syscall call;
  word address = counter(t) - SYSCALL_SIZE;
  bool has_passed = t->pending.passed_trap == address;
  t->pending.passed_trap = 0;
  t->keeps_mask = false;
  if (!read_syscall(t, &call)) {
    t->pending.wait = (struct wait){0};
    return;
  }
  spend_allowance();
  t->observed_calls -= t->observed_calls > 0;
  if (depends_on_mask(&call)) t->pending.is_shielded = false;
  /* A call made by the instruction of another convention has a number that means another. */
  if (catches_syscalls() && is_syscall_at(address)) catch_entry(t, &call);
  if (watch_method() >= WATCH_PAGES && t->in_syscall) {
    t->pending.needs_open_pages = syscall_may_touch(t, &call) || !is_syscall_at(address);
    if (bears_on_pages(&call)) doubt_pages_are_safe();
    if (t->pending.needs_open_pages && pages_closed()) back_out_of_syscall(t);
  }
  if (!t->in_syscall) {
    t->pending.passed_trap = address;
    return;
  }
  t->pending.reentry = has_passed && trap_at(address) ? address : 0;
  begin_wait(t, &call);
  bool is_exec = call.number == SYS_execve || call.number == SYS_execveat;
  if (is_exec && t->is_guest && is_vfork_child(t)) t->pending.event = WILL_EXEC;
}

bool take_exit(struct thread *t) {
  struct syscall call;
  if (!read_syscall(t, &call)) {
    /* Only a return from a handler leaves no number behind. */
    bool is_stepped_for_watch = watch_method() >= WATCH_PAGES && !t->is_planned_step;
    if (is_stepped_for_watch) t->quiet_steps = STEPS_BETWEEN_HANDLERS;
    return true;
  }
  bool sets_action = call.number == SYS_rt_sigaction && call.arguments[1] && !t->is_guest;
  if (sets_action && call.arguments[0] == SIGTRAP) learn_trap_action(t->id);
  if (sets_action && call.result == 0) note_new_action(call.arguments[0], call.arguments[1]);
  keep_wait_going(t);
  if (is_restarting(t) || t->pending.wait.is_short) return false;
  t->pending.wait = (struct wait){.is_abandoned = t->pending.wait.is_abandoned};
  if (catches_syscalls() && is_syscall_at(counter(t) - SYSCALL_SIZE))
    catch_return(t, &call);
  return true;
}

/* Waits that our stops interrupt. Each must end on time, or else with EINTR, and never start over.
 *
 * The kernel sees to most by itself. Of the rest, select and its kin are restarted with the time
 * that was left, which leaves out however long the thread was stopped; we put that right. And a
 * few, such as epoll_wait, fail with EINTR even if no handler runs. Those we restart, and cut short
 * at the proper time, provided that we saw when they began. */
#include "waits.h"

#include <sys/syscall.h>

#include "../core/host.h"
#include "linux.h"
#include "moves.h"
#include "syscalls.h"
#include "threads.h"
#include "transfers.h"

#define FOR_EVER (~(word)0)

enum { SECOND = 1000000000, MILLISECOND = 1000000, MICROSECOND = 1000 };

/* A thread that has had one wait interrupted is observed for a while, so that its next is seen. */
enum { CALLS_AFTER_A_WAIT = 64 };

/* Of a timespec or timeval, whose second field counts `unit` nanoseconds. */
static word read_limit(word address, word unit) {
  long time[2];
  if (!address || host_read(address, time, sizeof time) != sizeof time) return FOR_EVER;
  return time[0] > INT_MAX ? FOR_EVER : time[0] * (word)SECOND + time[1] * unit;
}

/* For the calls that fail with EINTR at any stop: their limit, and their result at its end. */
static bool is_fragile(const struct syscall *call, word *limit, long *timed_out) {
  enum { IO_URING_HAS_LIMIT = 8 };
  const word *arguments = call->arguments;
  int milliseconds = arguments[3];
  *timed_out = 0;
  switch (call->number) {
#ifdef SYS_epoll_wait
  case SYS_epoll_wait:
#endif
  case SYS_epoll_pwait:
    *limit = milliseconds < 0 ? FOR_EVER : milliseconds * (word)MILLISECOND;
    return true;
  case SYS_EPOLL_PWAIT2: *limit = read_limit(arguments[3], 1); return true;
  case SYS_io_getevents: *limit = read_limit(arguments[4], 1); return true;
  case SYS_semop: *limit = FOR_EVER; return true;
  case SYS_IO_URING_ENTER: *limit = FOR_EVER; return !(arguments[3] & IO_URING_HAS_LIMIT);
  case SYS_semtimedop:
  case SYS_rt_sigtimedwait:
    *limit = read_limit(arguments[call->number == SYS_semtimedop ? 3 : 2], 1);
    *timed_out = -EAGAIN;
    return true;
  default: return false;
  }
}

/* For the calls that write the time that is left where their limit was: its address, or 0. */
static word countdown_of(const struct syscall *call, word *unit) {
  *unit = 1;
  switch (call->number) {
#ifdef SYS_select
  case SYS_select: *unit = MICROSECOND; return call->arguments[4];
#endif
  case SYS_pselect6: return call->arguments[4];
  case SYS_ppoll: return call->arguments[2];
  default: return 0;
  }
}

static void update_countdown(const struct wait *wait, const struct syscall *call) {
  word unit, address = countdown_of(call, &unit), now = nanoseconds(CLOCK_MONOTONIC);
  if (!address || !wait->deadline) return;
  word left = wait->deadline > now ? wait->deadline - now + unit - 1 : 0;
  long time[2] = {left / SECOND, left % SECOND / unit};
  host_write(address, time, sizeof time);
}

void begin_wait(struct thread *t, const struct syscall *call) {
  struct wait *wait = &t->pending.wait;
  if (wait->is_interrupted) update_countdown(wait, call);
  else *wait = (struct wait){.began = nanoseconds(CLOCK_MONOTONIC)};
  wait->is_interrupted = wait->has_lost_mask = false;
}

static void restart_fragile_wait(struct thread *t, const struct syscall *call) {
  struct wait *wait = &t->pending.wait;
  word limit;
  long timed_out;
  if (!is_fragile(call, &limit, &timed_out)) return;
  if (limit != FOR_EVER) {
    t->observed_calls = CALLS_AFTER_A_WAIT;
    if (!wait->began) return;
    if (nanoseconds(CLOCK_MONOTONIC) >= wait->began + limit) {
      *wait = (struct wait){0};
      return set_syscall_result(t, timed_out);
    }
    wait->deadline = wait->began + limit;
    wait->needs_cutting = true;
  }
  /* If a handler runs it still fails with EINTR, as it would have without us. */
  set_syscall_result(t, RESTART_UNLESS_HANDLED);
  wait->is_interrupted = true;
}

/* At any stop at which the thread may have been in a system call. */
void keep_wait_going(struct thread *t) {
  struct wait *wait = &t->pending.wait;
  struct syscall call;
  if (wait->is_interrupted || wait->is_abandoned || !read_syscall(t, &call)) return;
  if (call.result == -EINTR) return restart_fragile_wait(t, &call);
  if (t->was_interrupted || t->stop != EXIT_STOP) note_short_transfer(t, &call);
  if (call.result == RESTART_FROM_BLOCK) {
    if (call.number != SYS_restart_syscall) t->resumed_call = call.number;
    t->restart_blocks++;
  }
  word unit, address = countdown_of(&call, &unit);
  word left = call.result == RESTART_UNLESS_HANDLED ? read_limit(address, unit) : FOR_EVER;
  if (left == FOR_EVER) return;
  if (!wait->deadline) wait->deadline = nanoseconds(CLOCK_MONOTONIC) + left;
  wait->is_interrupted = true;
}

/* Before we let go of a thread, whose wait we could then no longer cut short. */
void abandon_wait(struct thread *t) {
  struct syscall call;
  if (!t->pending.wait.is_interrupted || !is_restarting(t) || !read_syscall(t, &call)) return;
  if (t->pending.wait.needs_cutting) set_syscall_result(t, -EINTR);
  else update_countdown(&t->pending.wait, &call);
}

long cut_overdue_waits(void) {
  long soonest = -1;
  EACH_THREAD(t) {
    struct wait *wait = &t->pending.wait;
    if (!wait->needs_cutting || !t->running || !t->in_syscall) continue;
    word now = nanoseconds(CLOCK_MONOTONIC);
    if (now >= wait->deadline) {
      interrupt_thread(t);
      continue;
    }
    long left = (wait->deadline - now + MILLISECOND - 1) / MILLISECOND;
    if (soonest < 0 || left < soonest) soonest = left;
  }
  return soonest;
}

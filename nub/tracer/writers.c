/* Judging whether a system call may use a protected page, where the kernel would fail with EFAULT
 * instead of faulting. */
#include "writers.h"

#include <sys/syscall.h>

#include "pages.h"
#include "syscalls.h"
#include "threads.h"

/* Not every C library has their header. */
enum { FUTEX_WAIT, FUTEX_WAKE, FUTEX_WAIT_BITSET = 9, FUTEX_CMD_MASK = 0x7f, FUTEX_PRIVATE = 0x80 };

/* For calls that write only through their own arguments. What follows a pointer may count
 * elements of some size, and a structure may run on into the next page. */
static bool points_near(const word *arguments) {
  for (int i = 0; i < 6; i++) {
    word next = i < 5 ? arguments[i + 1] : 0, count = next < (word)1 << 31 ? next : 0;
    if (near_watched_page(arguments[i], 4096 + 16 * count)) return true;
  }
  return false;
}

/* Merely to wait on a futex that is not private, the kernel needs its page to be writable. */
static bool futex_may_write(const word *arguments) {
  int operation = arguments[1] & FUTEX_CMD_MASK;
  if (operation != FUTEX_WAIT && operation != FUTEX_WAKE && operation != FUTEX_WAIT_BITSET)
    return true;
  return !(arguments[1] & FUTEX_PRIVATE) && near_watched_page(arguments[0], sizeof(int));
}

static bool may_write(const struct thread *t, const struct syscall *call) {
  const word *arguments = call->arguments;
  switch (call->number == SYS_restart_syscall ? t->resumed_call : call->number) {
  case SYS_write: case SYS_writev: case SYS_pwrite64: case SYS_sendto: case SYS_close:
  case SYS_sched_yield: case SYS_getpid: case SYS_gettid: case SYS_rt_sigsuspend:
  case SYS_rt_sigreturn:
    return false;
  case SYS_futex: return futex_may_write(arguments);
  case SYS_read: case SYS_pread64: case SYS_recvfrom:
    return near_watched_page(arguments[1], arguments[2]) || points_near(arguments);
  case SYS_accept: case SYS_accept4: case SYS_ppoll: case SYS_pselect6: case SYS_epoll_pwait:
  case SYS_wait4: case SYS_nanosleep: case SYS_clock_nanosleep: case SYS_rt_sigprocmask:
  case SYS_rt_sigtimedwait:
#ifdef SYS_poll
  case SYS_poll: case SYS_epoll_wait: case SYS_pause:
#endif
#ifdef SYS_select
  case SYS_select:
#endif
    return points_near(arguments);
  default: return true;
  }
}

/* For the calls that `may_write` can clear. */
static bool may_read(const struct syscall *call) {
  switch (call->number) {
  case SYS_writev: case SYS_pselect6: case SYS_rt_sigreturn: return true;
  default:
    return points_near(call->arguments) ||
           near_watched_page(call->arguments[1], call->arguments[2]);
  }
}

/* It is always safe to say yes. Saying no spares the common and the blocking calls the cost. */
bool syscall_may_touch(const struct thread *t, const struct syscall *call) {
  return may_write(t, call) || (pages_hide_reads() && may_read(call));
}

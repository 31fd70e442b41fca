/* QEMU's stub stops its program only for a signal, and QEMU's handler would end a system call that
 * the program is blocked in with EINTR. So we trace QEMU for a moment, and have the kernel restart
 * the call in spite of the handler. QEMU then sets the program back to make the call again. */
#include "emulator.h"

#include <elf.h>
#include <sys/syscall.h>

#include "../core/serve.h"
#include "linux.h"
#include "threads.h"

/* The kernel's result for a call that is restarted whatever handler runs. */
enum { RESTART_ALWAYS = -513 };

#ifdef OBSERVES_SYSCALLS
/* The calls whose restart QEMU notices. Any other would block again, and keep it from stopping. */
static const long noticed[] = {
    SYS_read,     SYS_write,       SYS_readv,       SYS_writev,          SYS_openat,
    SYS_accept4,  SYS_connect,     SYS_recvfrom,    SYS_sendto,          SYS_recvmsg,
    SYS_sendmsg,  SYS_ppoll,       SYS_pselect6,    SYS_epoll_pwait,     SYS_futex,
    SYS_wait4,    SYS_waitid,      SYS_nanosleep,   SYS_clock_nanosleep, SYS_rt_sigtimedwait,
    SYS_flock,    SYS_fcntl,       SYS_msgrcv,      SYS_msgsnd,          SYS_semtimedop,
    SYS_mq_timedsend, SYS_mq_timedreceive};

static void restart_always(pid_t id) {
  registers r;
  if (read_set(id, NT_PRSTATUS, &r, sizeof r) != sizeof r) return;
  long *result = syscall_result(&r);
  if (!result) return;
  if (*result != -EINTR && (*result > RESTART_IF_ALLOWED || *result < RESTART_FROM_BLOCK)) return;
  for (size_t i = 0; i < sizeof noticed / sizeof *noticed; i++) {
    if (noticed[i] != (long)syscall_number(&r)) continue;
    *result = RESTART_ALWAYS;
    write_set(id, NT_PRSTATUS, &r, sizeof r);
  }
}
#else
static void restart_always(pid_t id) { (void)id; }
#endif

/* False if its first thread cannot be traced, or would not take the signal. */
static bool signal_first_thread(pid_t id) {
  if (status_field(id, "SigBlk", 16) & signal_bit(SIGINT)) return false;
  if (ptrace(PTRACE_SEIZE, id, 0, 0)) return false;
  ptrace(PTRACE_INTERRUPT, id, 0, 0);
  /* If it ends instead, that is left for whoever collects its end. */
  siginfo_t stop = {0};
  waitid(P_PID, id, &stop, WSTOPPED | WEXITED | WNOWAIT);
  if (stop.si_code != CLD_TRAPPED) return true;
  /* A signal of the program's own may have come first, and then ends the call as it should. */
  bool is_ours = stop.si_status >> 8 == PTRACE_EVENT_STOP;
  if (is_ours) restart_always(id);
  syscall(SYS_tgkill, id, id, SIGINT);
  ptrace(PTRACE_DETACH, id, 0, is_ours ? 0L : (long)stop.si_status);
  return true;
}

void interrupt_emulator(pid_t id) {
  if (!signal_first_thread(id)) kill(id, SIGINT);
}

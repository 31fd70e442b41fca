/* System calls: making one in the program, and judging whether one of its own may write to a
 * guarded page, where the kernel would fail with EFAULT instead of faulting. */
#include "tracer.h"

#include <sys/syscall.h>

#define GET_SYSCALL_INFO 0x420e /* older C libraries lack the name */

enum { SYSCALL_ENTRY = 1, CODE_SIZE = sizeof SYSCALL_INSTRUCTION - 1 };

/* Not every C library has their header. */
enum { FUTEX_WAIT, FUTEX_WAKE, FUTEX_WAIT_BITSET = 9, FUTEX_CMD_MASK = 0x7f };

struct syscall_info {
  uint8_t kind;
  uint32_t machine;
  uint64_t counter, stack, number, arguments[6];
};

static word site;

void forget_syscall_site(void) { site = 0; }

/* Some system call instruction that is already in the program, so that no code need change. */
static word find_site(void) {
  static byte code[1 << 20];
  char path[64], modes[5];
  unsigned long long start, end;
  snprintf(path, sizeof path, "/proc/%d/maps", program.threads[0]->id);
  FILE *maps = fopen(path, "re");
  word found = 0;
  while (!found && maps && fscanf(maps, "%llx-%llx %4s%*[^\n]", &start, &end, modes) == 3) {
    if (modes[2] != 'x') continue;
    size_t length = host_read(start, code, end - start < sizeof code ? end - start : sizeof code);
    byte *place = memmem(code, length, SYSCALL_INSTRUCTION, CODE_SIZE);
    if (place) found = start + (place - code);
  }
  if (maps) fclose(maps);
  return found;
}

static bool site_is_good(void) {
  byte code[CODE_SIZE];
  return site && host_read(site, code, CODE_SIZE) == CODE_SIZE &&
         memcmp(code, SYSCALL_INSTRUCTION, CODE_SIZE) == 0;
}

static struct thread *idle_thread(void) {
  EACH_THREAD(t) if (t->now.news != FORKED && t->now.news != VFORKED) return t;
  return NULL;
}

bool inject_syscall(long number, word a, word b, word c) {
  struct thread *t = idle_thread();
  registers saved, r;
  if (t) undo_syscall_entry(t);
  if (!t || !read_registers(t, &saved) || (!site_is_good() && !(site = find_site()))) return false;
  r = saved;
#ifdef GUARDS_PAGES
  prepare_syscall(&r, number, a, b, c);
#else
  return (void)number, (void)a, (void)b, (void)c, false;
#endif
  PC(&r) = site;
  write_registers(t, &r);

  bool was_masked = t->masked;
  int status = 0;
  put_off_signals(t);
  /* A stale interrupt, or the end of a skipped call, stops the thread before it has moved. */
  for (int tries = 0; tries < 8 && (PC(&r) == site || status >> 8 != SIGTRAP); tries++) {
    if (ptrace(PTRACE_SINGLESTEP, t->id, 0, 0) != 0 || waitpid(t->id, &status, __WALL) < 0) break;
    if (status >> 16 == PTRACE_EVENT_EXIT) ptrace(PTRACE_CONT, t->id, 0, 0);
    if (!read_registers(t, &r)) return false;
  }
  if (!was_masked) restore_signals(t);
  t->deliverable = true;
  write_registers(t, &saved);
  return PC(&r) != site && SYSCALL_RESULT(&r) == 0;
}

static bool read_entry(const struct thread *t, struct syscall_info *info) {
  return ptrace(GET_SYSCALL_INFO, t->id, sizeof *info, info) > 0 && info->kind == SYSCALL_ENTRY;
}

bool entering_syscall(const struct thread *t) {
  struct syscall_info info;
  return read_entry(t, &info);
}

/* For calls that write only through their own arguments. What follows a pointer may count
 * elements of some size, and a structure may run on into the next page. */
static bool points_near(const uint64_t *arguments) {
  for (int i = 0; i < 6; i++) {
    word count = i < 5 && arguments[i + 1] < (word)1 << 31 ? arguments[i + 1] : 0;
    if (near_guarded_page(arguments[i], 4096 + 16 * count)) return true;
  }
  return false;
}

/* It is always safe to say yes. Saying no spares the common and the blocking calls the cost. */
bool syscall_may_write(const struct thread *t) {
  struct syscall_info info;
  if (!read_entry(t, &info)) return true;
  int operation = info.arguments[1] & FUTEX_CMD_MASK;
  switch (info.number) {
  case SYS_write: case SYS_writev: case SYS_pwrite64: case SYS_sendto: case SYS_close:
  case SYS_sched_yield: case SYS_getpid: case SYS_gettid: case SYS_rt_sigsuspend:
  case SYS_rt_sigreturn:
    return false;
  case SYS_futex:
    return operation != FUTEX_WAIT && operation != FUTEX_WAKE && operation != FUTEX_WAIT_BITSET;
  case SYS_read: case SYS_pread64: case SYS_recvfrom: case SYS_accept: case SYS_accept4:
  case SYS_ppoll: case SYS_pselect6: case SYS_epoll_pwait: case SYS_wait4: case SYS_nanosleep:
  case SYS_clock_nanosleep: case SYS_rt_sigprocmask: case SYS_rt_sigtimedwait:
#ifdef SYS_poll
  case SYS_poll: case SYS_epoll_wait: case SYS_pause:
#endif
    return points_near(info.arguments);
  default:
    return true;
  }
}

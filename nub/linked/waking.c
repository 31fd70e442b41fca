/* The server thread's life. It exists only from when a thread parks until the program is let go. */
#include "linked.h"

#include <sched.h>

enum { STACK_SIZE = 1 << 18, FILE_LIMIT = 1 << 16 };

/* The operation of futex by which the kernel tells of a thread's end. */
enum { SHARED_WAIT = 0 };

long owner_process;

static int is_started, server_id, bell = -1;
static bool shares_files;

struct pollfd bell_interest(void) { return (struct pollfd){bell, POLLIN, 0}; }

void await_bell(long milliseconds) {
  char rings[2048];
  struct pollfd interest = bell_interest();
  wait_for(&interest, 1, milliseconds);
  if (interest.revents) SYS(read, bell, rings, sizeof rings);
}

/* Of the server's copies of the program's files, it needs only standard error. */
static void close_programs_files(void) {
  SYS(close, 0);
  SYS(close, 1);
#ifdef SYS_close_range
  if (SYS(close_range, 3, ~0u, 0) == 0) return;
#endif
  for (int file = 3; file < FILE_LIMIT; file++) SYS(close, file);
}

/* The bell is the hold signal, which the server has blocked: no other thread has its files. */
static void serve_once(void) {
  unsigned long set[4] = {0};
  write_set(set, BIT(HOLD_SIGNAL));
  bell = SYS(signalfd4, -1, set, KERNEL_SET_SIZE, O_CLOEXEC | O_NONBLOCK);
  serve_until_let_go();
  SYS(close, bell);
  bell = -1;
}

static bool claim_server(void) {
  if (__atomic_exchange_n(&is_started, 1, __ATOMIC_SEQ_CST)) return false;
  owner_process = SYS(getpid);
  return true;
}

/* A thread that parked just before this gave up its claim has rung, and started no other. */
static bool is_needed_again(void) {
  owner_process = 0;
  __atomic_store_n(&is_started, 0, __ATOMIC_SEQ_CST);
  EACH_THREAD(t) if (is_parked(t)) return claim_server();
  return false;
}

static int server(void *unused) {
  change_kernel_mask(SIG_SETMASK, ~(word)0);
  if (!shares_files) {
    close_programs_files();
    close_link(false); /* forgets what a forked parent's server had open */
  }
  do serve_once();
  while (is_needed_again());
  return unused != NULL;
}

/* With a table of files of its own, the server takes none of the program's numbers, needs none of
 * them free, and is out of reach of its close. QEMU does not allow that.
 *
 * The C library's clone is safe to call: while there is no server there are no traps. */
static bool start_server(void) {
  static byte stack[STACK_SIZE] __attribute__((aligned(64)));
  for (int last; (last = __atomic_load_n(&server_id, __ATOMIC_SEQ_CST));)
    SYS(futex, &server_id, SHARED_WAIT, last);
  shares_files = is_emulated();
  int saved = errno, flags = CLONE_VM | CLONE_FS | CLONE_SIGHAND | CLONE_THREAD | CLONE_SYSVSEM |
                             CLONE_PARENT_SETTID | CLONE_CHILD_CLEARTID;
  byte *top = stack + STACK_SIZE - 4096;
  int id = shares_files ? -1 : clone(server, top, flags, NULL, &server_id, NULL, &server_id);
  if (id < 0) {
    shares_files = true;
    id = clone(server, top, flags | CLONE_FILES, NULL, &server_id, NULL, &server_id);
  }
  errno = saved;
  return id > 0;
}

void wake_server(void) {
  if (!claim_server()) {
    SYS(tgkill, owner_process, __atomic_load_n(&server_id, __ATOMIC_SEQ_CST), HOLD_SIGNAL);
    return;
  }
  if (start_server()) return;
  complain("ldb: the nub cannot start a thread, so no debugger can be waited for\n");
  do release_threads();
  while (is_needed_again());
}

void forget_server(void) {
  if (owner_process && shares_files) {
    close_link(false);
    SYS(close, bell);
  }
  is_started = server_id = owner_process = 0;
  bell = -1;
}

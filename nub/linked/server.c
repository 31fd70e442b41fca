/* The server thread. Until a thread first parks, it does not exist and nothing is open. */
#include "linked.h"

#include <sched.h>
#include <time.h>

enum { STACK_SIZE = 1 << 18, DEATH_MS = 1000 };

struct settings settings;
long owner_process;

static int is_started, bell[2] = {-1, -1}, exit_code, fatal_signal;
static bool is_open, has_met_debugger, is_leaving, dying;
static enum release leaving;

enum state host_state(void) { return running ? IS_RUNNING : IS_STOPPED; }

long host_process(void) { return owner_process; }

long host_live_thread(void) { return owner_process; }

word host_abilities(void) {
#ifdef STEP_FLAG
  return IS_LINKED | CAN_STEP;
#else
  return IS_LINKED;
#endif
}

int host_request(enum request kind, struct reader *in) {
  return kind == FOLLOW ? set_follow(in) : ENOSYS;
}

/* SIGQUIT only asked for a debugger, and one has come. */
void host_welcome(void) {
  EACH_THREAD(t) if (!has_met_debugger && is_parked(t) && t->now.owed == SIGQUIT) t->now.owed = 0;
  has_met_debugger = true;
  if (running) stop_moving();
  welcome_debugger();
}

void host_forsaken(void) { lose_debugger(); }

void host_release(enum release how) {
  is_leaving = true;
  leaving = how;
}

/* Leaves the program as if the nub had never woken. */
static void let_go(void) {
  stop_moving();
  close_link(true);
  if (is_leaving && leaving == RELEASE_KILL) SYS(kill, owner_process, SIGKILL);
  end_contexts(dying ? RESTORE_FORGET : RESTORE_UNWOUND);
  unplant_traps(false);
  close_code_pages();
  forget_notes();
  EACH_THREAD(t) {
    if (!is_parked(t)) continue;
    if (t->now.news == SIGNALLED) t->now.owed = t->now.arrived.si_signo;
    else if (t->now.owed && !t->now.forced &&
             policy.discarded & signal_bit(portable_signal(t->now.owed)))
      t->now.owed = 0;
    t->now.news = NO_NEWS;
    t->now.passed = 0;
    unpark(t);
  }
  policy = (struct policy){0};
  plan = (struct motion){0};
  has_met_debugger = is_leaving = false;
  running = true;
}

static bool open_doors(void) {
  static struct text sessions;
  int error = find_sessions(&sessions, settings.temporary);
  if (error) sessions.bytes[0] = 0;
  else error = open_session_door(sessions.bytes, owner_process, ".sock");
  if (settings.address) error = open_door(settings.address, sessions.bytes, settings.token);
  if (error) complain("ldb: the nub cannot listen; check LDB_NUB_ADDRESS and TMPDIR\n");
  else if (!settings.is_quiet) invite();
  return !error;
}

void await_bell(long milliseconds) {
  char rings[256];
  wait_for(&(struct pollfd){bell[0], POLLIN, 0}, 1, milliseconds);
  SYS(read, bell[0], rings, sizeof rings);
}

/* Serves debuggers from one stop until the program is let go, or nobody has come in time. */
static void serve_debuggers(void) {
  const char *wait = settings.wait ? settings.wait : "";
  bool is_limited = *wait != 0;
  word seconds = scan_number(&wait, 10),
       deadline = nanoseconds(CLOCK_MONOTONIC) + seconds * 1000000000;
  is_open = open_doors();
  while (is_open && !is_leaving && !dying) {
    struct pollfd interests[1 + LINK_INTERESTS] = {{bell[0], POLLIN, 0}};
    size_t count = link_interests(interests + 1);
    bool is_timed = is_limited && !has_met_debugger;
    if (is_timed && nanoseconds(CLOCK_MONOTONIC) > deadline) break;
    wait_for(interests, 1 + count, has_passes() || is_timed ? PASSES_MS : -1);
    if (interests[0].revents) await_bell(0);
    tend_link(interests + 1, count);
    if (!is_leaving && !dying) advance();
    if (stop_is_untold()) announce_stop();
    send_passes(false);
    flush_link();
  }
  if (dying) announce_end(exit_code, portable_signal(fatal_signal));
  if (fatal_signal) close_link(true);
  else let_go();
  __atomic_store_n(&is_open, false, __ATOMIC_SEQ_CST);
}

static int server(void *unused) {
  unsigned long all[4] = {-1ul, -1ul, -1ul, -1ul};
  SYS(rt_sigprocmask, SIG_SETMASK, all, 0, (_NSIG - 1 + 7) / 8);
  for (running = true;; await_bell(-1)) {
    for (advance(); !running && !dying; advance()) serve_debuggers();
    if (fatal_signal) wait_for(NULL, 0, -1);
    dying = false;
  }
  return unused != NULL;
}

/* The C library's clone is safe to call: no trap can have been planted yet. */
void wake_server(void) {
  static byte stack[STACK_SIZE] __attribute__((aligned(64)));
  if (!__atomic_exchange_n(&is_started, 1, __ATOMIC_SEQ_CST)) {
    int flags = CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD | CLONE_SYSVSEM;
    owner_process = SYS(getpid);
    bool has_bell = SYS(pipe2, bell, O_CLOEXEC | O_NONBLOCK) == 0;
    if (!has_bell || clone(server, stack + STACK_SIZE - 4096, flags, NULL) < 0) {
      complain("ldb: the nub cannot start\n");
      EACH_THREAD(t)
        t->now.owed = t->now.news == SIGNALLED ? t->now.arrived.si_signo : 0, unpark(t);
      is_started = owner_process = 0;
    }
  }
  SYS(write, bell[1], "", 1);
}

void announce_ending(int code, int signal) {
  if (!is_open || SYS(getpid) != owner_process) return;
  exit_code = code & 0xff;
  fatal_signal = signal;
  __atomic_store_n(&dying, true, __ATOMIC_SEQ_CST);
  wake_server();
  for (int i = 0; i < DEATH_MS && __atomic_load_n(&is_open, __ATOMIC_SEQ_CST); i++)
    wait_for(NULL, 0, 1);
}

/* In the child, which starts afresh with no server and no traps. */
void after_fork(void) {
  if (!owner_process) return;
  close_link(false);
  unplant_traps(false);
  close_code_pages();
  forget_notes();
  forget_threads();
  SYS(close, bell[0]);
  SYS(close, bell[1]);
  is_started = owner_process = is_open = has_met_debugger = false;
}

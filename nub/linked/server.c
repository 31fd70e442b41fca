/* What the server thread does: it waits for a debugger, serves it, and lets the program go. */
#include "linked.h"

#include <time.h>

enum { DEATH_MS = 10000 };

/* The bell does not ring for a thread's end or a socket's removal, nor while the user's queue of
 * signals is full. */
enum { LOOK_MS = 200 };

struct settings settings;
bool has_had_server;

static int exit_code, fatal_signal;
static bool is_open, has_met_debugger, is_leaving, dying;
static enum release leaving;

bool is_dying(void) { return dying; }

enum state host_state(void) { return running ? IS_RUNNING : IS_STOPPED; }

long host_process(void) { return owner_process; }

/* QEMU rewrites only what /proc says under the process's own id. */
long host_live_thread(void) { return is_emulated() ? owner_process : SYS(gettid); }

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
  EACH_THREAD(t)
    if (!has_met_debugger && is_parked(t) && t->pending.owed == SIGQUIT) t->pending.owed = 0;
  if (running) stop_moving();
  if (!has_met_debugger) {
    borrow_handlers();
    divert_mask_calls();
  }
  has_met_debugger = true;
  welcome_debugger();
}

void host_lose_debugger(void) { lose_debugger(); }

void host_release(enum release how) {
  is_leaving = true;
  leaving = how;
}

static void restore_code(void) {
  unplant_traps(false);
  restore_mask_calls(0, ~(word)0);
  close_code_pages();
}

/* Leaves the program as if the nub had never woken. */
static void let_go(void) {
  stop_moving();
  close_link(true);
  if (is_leaving && leaving == RELEASE_KILL) SYS(kill, owner_process, SIGKILL);
  end_contexts(dying ? RESTORE_FORGET : RESTORE_UNWOUND);
  restore_code();
  forget_notes();
  return_handlers();
  __atomic_store_n(&is_open, false, __ATOMIC_SEQ_CST);
  release_threads();
  policy = (struct policy){0};
  has_met_debugger = is_leaving = false;
  running = true;
}

static bool open_endpoints(void) {
  static struct text sessions;
  int error = find_sessions(&sessions, settings.temporary);
  if (error) sessions.bytes[0] = 0;
  else error = open_session_endpoint(sessions.bytes, owner_process, ".sock");
  if (settings.address) error = open_endpoint(settings.address, sessions.bytes, settings.token);
  if (error) complain("ldb: the nub cannot listen; check LDB_NUB_ADDRESS and TMPDIR\n");
  else if (!settings.is_quiet) invite();
  return !error;
}

/* Serves debuggers from one stop until the program is let go, or nobody has come in time. */
static void serve_debuggers(void) {
  const char *wait = settings.wait ? settings.wait : "";
  bool is_limited = *wait != 0;
  word seconds = scan_number(&wait, 10),
       deadline = nanoseconds(CLOCK_MONOTONIC) + seconds * 1000000000;
  is_open = open_endpoints();
  while (is_open && !is_leaving && !dying) {
    struct pollfd interests[1 + LINK_INTERESTS] = {bell_interest()};
    bool is_timed = is_limited && !has_met_debugger;
    if (is_timed && nanoseconds(CLOCK_MONOTONIC) > deadline) break;
    tend_endpoints();
    size_t count = link_interests(interests + 1);
    wait_for(interests, 1 + count, has_passes() || is_timed ? PASSES_MS : LOOK_MS);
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

void serve_until_let_go(void) {
  running = has_had_server = true;
  for (advance(); !running && !dying; advance()) serve_debuggers();
  if (fatal_signal) wait_for(NULL, 0, -1);
  dying = false;
}

void announce_ending(int code, int signal) {
  if (!is_open || SYS(getpid) != owner_process) return;
  exit_code = code & 0xff;
  fatal_signal = signal;
  __atomic_store_n(&dying, true, __ATOMIC_SEQ_CST);
  wake_server();
  word deadline = milliseconds() + DEATH_MS;
  while (__atomic_load_n(&is_open, __ATOMIC_SEQ_CST) && milliseconds() < deadline)
    wait_for(NULL, 0, 1);
}

void forget_debugger(void) {
  forget_passing();
  restore_code();
  forget_notes();
  end_contexts(RESTORE_FORGET);
  forget_threads();
  forget_hold();
  if (has_met_debugger) return_handlers();
  forget_server();
  policy = (struct policy){0};
  plan = (struct motion){0};
  is_open = has_met_debugger = is_leaving = interrupted = false;
}

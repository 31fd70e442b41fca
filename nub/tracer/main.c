/* The tracer: a small process that holds one program by ptrace, and serves it to one debugger after
 * another until it is released.
 *
 * docs/tracer.md explains the states of a thread, and the rules that keep the program from telling
 * that it is traced. Read it before changing anything in this folder. */
#include "main.h"

#include <sys/signalfd.h>

#include "../core/events.h"
#include "../core/follow.h"
#include "../core/filters.h"
#include "../core/host.h"
#include "../core/link.h"
#include "attach.h"
#include "catches.h"
#include "collect.h"
#include "forks.h"
#include "emulator.h"
#include "handover.h"
#include "idle.h"
#include "launch.h"
#include "patches.h"
#include "program.h"
#include "rank.h"
#include "run.h"
#include "standalone.h"
#include "terminal.h"
#include "threads.h"
#include "waits.h"
#include "watch.h"

static bool released, has_lost_debugger, is_end_told, is_leaving;

/* A launcher is given time to end its ranks and daemons, and to remove its files. */
static void end_launcher(void) {
  enum { PATIENCE_MS = 5000, TICK_MS = 10 };
  kill(-program->id, SIGTERM);
  kill(-program->id, SIGCONT);
  for (int waited = 0; waited < PATIENCE_MS && !program->ended; waited += TICK_MS) {
    wait_for(NULL, 0, TICK_MS);
    tend_terminal();
    collect_waiting();
  }
  if (!program->ended) kill(-program->id, SIGKILL);
}

static void kill_program(void) {
  if (is_launcher()) end_launcher();
  if (program->ended) return;
  EACH_THREAD(t) if (held_child(t)) kill(held_child(t), SIGKILL);
  kill(program->id, SIGKILL);
  while (!program->ended && collect_next()) continue;
  if (!program->ended) note_end(SIGKILL);
}

/* Of a program that has ended, there may still be guests to let go. */
void host_release(enum release how) {
  close_endpoints(true);
  policy.keeps_children = false;
  if (program->id && !program->ended && how == RELEASE_KILL) kill_program();
  if (program->id) detach_program();
  released = true;
}

int host_request(enum request kind, struct reader *in) {
  switch (kind) {
  case LAUNCH: return program->id ? EBUSY : launch_as_asked(in);
  case ATTACH: return program->id ? EBUSY : attach_as_asked(in);
  case WATCH: return first_thread() ? set_watches(in, 0) : ESRCH;
  case WATCH_READS: return first_thread() ? set_watches(in, take_word(in)) : ESRCH;
  case CATCH:
    stop_world(); /* a thread that runs unobserved would make its next call unseen */
    return set_catches(in);
  case FOLLOW: return set_follow(in);
  case PATCH: case PATCHES: return serve_patches(kind, in);
  case INPUT:
    type_input(take_block(in));
    tend_terminal();
    begin_frame(DONE); /* any output has used the space that the reply was begun in */
    return 0;
  case RESIZE: {
    word rows = take_word(in), columns = take_word(in);
    resize_terminal(rows, columns);
    return 0;
  }
  default: return ENOSYS;
  }
}

void host_welcome(void) {
  has_lost_debugger = is_end_told = false;
  replay_output();
  welcome_debugger();
}

void host_lose_debugger(void) {
  has_lost_debugger = true;
  lose_debugger();
}

/* SIGCHLD, and the signals by which people and systems end a process. Dying of one would leave
 * traps in the program with nobody to deal with them. */
static int open_signals(void) {
  static const int wanted[] = {SIGCHLD, SIGTERM, SIGHUP,  SIGINT, SIGQUIT,
                               SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU};
  sigset_t set;
  sigemptyset(&set);
  for (size_t i = 0; i < sizeof wanted / sizeof *wanted; i++) sigaddset(&set, wanted[i]);
  sigprocmask(SIG_BLOCK, &set, NULL);
  return signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK);
}

/* A program that we started is ours to end, but not for a mere hang-up. The signals that a launcher
 * passes on from the user go to a rank's whole process group, and so are not meant for us. */
static void obey(int signal) {
  if (is_rank() && (signal == SIGUSR1 || signal == SIGUSR2 || signal == SIGALRM)) return;
  if (program->ended || !program->id) return host_release(RELEASE_DETACH);
  if (!is_attached()) {
    if (signal != SIGHUP) kill_program();
    is_leaving |= signal != SIGHUP;
    return;
  }
  host_release(RELEASE_DETACH);
  begin_frame(LET_GO);
  put_word(signal);
  put_word(program->id);
  send_frame(end_frame());
}

static void take_signal(int descriptor) {
  struct signalfd_siginfo info;
  if (read(descriptor, &info, sizeof info) != sizeof info) return;
  if (info.ssi_signo == SIGCHLD) collect_waiting();
  else obey(info.ssi_signo);
}

static void tell_of_end(void) {
  int status = program->status;
  detach_program();
  tend_terminal();
  if (!link_is_up() || is_end_told) return;
  is_end_told = true;
  if (is_traced() && terminal_has_users()) {
    begin_frame(OUTLIVED);
    send_frame(end_frame());
  }
  announce_end(WIFEXITED(status) ? WEXITSTATUS(status) : 0,
               WIFSIGNALED(status) ? WTERMSIG(status) : 0);
}

/* How a program ended is kept until a debugger answers the news with RELEASE, since a link that
 * seems to be up may be dead. There is no call to make a socket again just for that. */
static bool is_wanted(void) {
  if (is_leaving) return false;
  if (is_rank()) return true; /* until its launcher ends it */
  bool keeps_end = is_traced() || is_launcher();
  if (program->ended) return keeps_end && endpoints[0].is_open && !session_endpoint_is_missing();
  return !has_lost_debugger || endpoints[0].is_open || endpoints[1].is_open;
}

static long sooner(long a, long b) { return a < 0 || (b >= 0 && b < a) ? b : a; }

/* Does what is due by the clock, and gives how many milliseconds may pass before more is. */
static long tend_timers(void) {
  long passes = has_passes() || patches_make_passes() ? PASSES_MS : -1;
  long chores = sooner(sooner(tend_endpoints(), tend_call()), lift_traps_if_idle());
  return sooner(sooner(passes, chores), cut_overdue_waits());
}

/* A debugger asks this only for a program under QEMU's stub, which then reports the stop. */
static void interrupt_untraced(void) {
  if (!interrupted || is_traced() || is_launcher()) return;
  interrupted = false;
  if (!program->ended) interrupt_emulator(program->id);
}

void serve_debuggers(void) {
  int signals = open_signals();
  collect_waiting();
  while (!released && is_wanted()) {
    long patience = tend_timers();
    struct pollfd interests[2 + LINK_INTERESTS] = {{signals, POLLIN, 0}, terminal_interest()};
    size_t count = link_interests(interests + 2);
    wait_for(interests, 2 + count, patience);
    if (interests[0].revents) take_signal(signals);
    if (interests[1].revents) tend_terminal();
    if (!released) tend_link(interests + 2, count);
    if (!released) interrupt_untraced();
    if (!released && running) end_idleness();
    if (!released) advance();
    if (!released && program->ended) tell_of_end();
    send_passes(false);
    flush_link();
  }
  if (!released && program->ended) tell_of_end();
  if (!released) host_release(is_attached() ? RELEASE_DETACH : RELEASE_KILL);
  close_link(true);
  if (is_rank()) {
    if (!program->ended) outlive_terminal_users(true);
    return;
  }
  /* From here on nothing is traced, so any signal may have its way, and children reap themselves.
   */
  sigset_t none;
  sigemptyset(&none);
  signal(SIGHUP, SIG_IGN);
  signal(SIGCHLD, SIG_IGN);
  sigprocmask(SIG_SETMASK, &none, NULL);
  outlive_terminal_users(false);
}

/* ldb starts it as `ldb-nub --from-ldb N`, with the link at descriptor N. A launcher starts it
 * with --rank, and another tracer with --from-nub. */
int main(int argc, char **argv) {
  note_own_inheritance();
  signal(SIGCHLD, SIG_DFL); /* were it ignored, stops would go unannounced */
  signal(SIGPIPE, SIG_IGN);
  signal(SIGTTOU, SIG_IGN);
  if (argc > 6 && strcmp(argv[1], "--rank") == 0) return run_rank(argv + 2);
  if (argc == 3 && strcmp(argv[1], "--from-nub") == 0) return run_for_child(atoi(argv[2]));
  if (argc != 3 || strcmp(argv[1], "--from-ldb") != 0) return run_standalone(argv + 1);
  struct pollfd first = {atoi(argv[2]), POLLIN, 0};
  char sign;
  poll(&first, 1, -1);
  if (recv(first.fd, &sign, 1, MSG_PEEK) != 1) return 1;
  admit(first.fd, false);
  serve_debuggers();
  return 0;
}

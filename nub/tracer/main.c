/* The tracer's life: one program, served to one debugger after another until it is released. */
#include "tracer.h"

#include <sys/signalfd.h>

enum { DEBUGGER = 3 };

static bool released, is_forsaken;

static void kill_program(void) {
  kill(program.id, SIGKILL);
  for (;;) {
    int status;
    pid_t id = waitpid(-1, &status, __WALL);
    if (id < 0 || (id == program.id && !WIFSTOPPED(status))) break;
    if (WIFSTOPPED(status)) ptrace(PTRACE_CONT, id, 0, 0);
  }
}

static void detach_program(void) {
  stop_world();
  unwind_contexts();
  clear_watches(false);
  release_vfork_parent();
  unplant_traps(false);
  cover_detours(false);
  detach_threads();
}

void host_release(enum release how) {
  if (program.id && !program.ended) {
    if (how == RELEASE_KILL) kill_program();
    else detach_program();
    program.ended = how == RELEASE_KILL;
  }
  close_doors(true);
  released = true;
}

int host_request(enum request kind, struct reader *in) {
  switch (kind) {
  case LAUNCH: return program.id ? EBUSY : launch_as_asked(in);
  case ATTACH: return program.id ? EBUSY : attach_as_asked(in);
  case WATCH: return program.thread_count ? set_watches(in) : ESRCH;
  case FOLLOW: return set_follow(in);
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
  is_forsaken = false;
  replay_output();
  welcome_debugger();
}

void host_forsaken(void) {
  is_forsaken = true;
  lose_debugger();
}

static int open_child_signals(void) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGCHLD);
  sigprocmask(SIG_BLOCK, &set, NULL);
  return signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK);
}

static bool drain_signals(int descriptor) {
  struct signalfd_siginfo ignored;
  return read(descriptor, &ignored, sizeof ignored) > 0;
}

/* Processes that we started and let go of still write to our terminal, so stay while they live. */
static void outlive_children(int children) {
  while (has_terminal() && waitpid(-1, NULL, WNOHANG) >= 0) {
    struct pollfd interests[] = {{children, POLLIN, 0}, terminal_interest()};
    poll(interests, 2, -1);
    tend_terminal();
    if (drain_signals(children))
      while (waitpid(-1, NULL, WNOHANG) > 0) continue;
  }
}

/* How a program ended is kept for the next debugger, unless someone killed it on purpose. */
static bool is_wanted(void) {
  bool was_killed = WIFSIGNALED(program.status) && WTERMSIG(program.status) == SIGKILL;
  if (program.ended) return !link_is_up() && !was_killed && !program.untraced && doors[0].is_open;
  return !is_forsaken || doors[0].is_open || doors[1].is_open;
}

void serve_debuggers(void) {
  int children = open_child_signals();
  collect_waiting();
  while (!released && is_wanted()) {
    struct pollfd interests[2 + LINK_INTERESTS] = {{children, POLLIN, 0}, terminal_interest()};
    size_t count = link_interests(interests + 2);
    wait_for(interests, 2 + count, has_passes() ? PASSES_MS : -1);
    if (interests[0].revents && drain_signals(children)) collect_waiting();
    if (interests[1].revents) tend_terminal();
    tend_link(interests + 2, count);
    if (!released) advance();
    send_passes(false);
    flush_link();
  }
  if (!released && program.ended) {
    int status = program.status;
    release_vfork_parent();
    tend_terminal();
    announce_end(WIFEXITED(status) ? WEXITSTATUS(status) : 0,
                 WIFSIGNALED(status) ? WTERMSIG(status) : 0);
  } else if (!released) {
    host_release(program.attached ? RELEASE_DETACH : RELEASE_KILL);
  }
  close_link(true);
  outlive_children(children);
}

int main(int argc, char **argv) {
  signal(SIGHUP, SIG_IGN);
  signal(SIGPIPE, SIG_IGN);
  signal(SIGTTOU, SIG_IGN);
  if (argc != 2 || strcmp(argv[1], "--from-ldb") != 0) return stand_alone(argv + 1);
  struct pollfd first = {DEBUGGER, POLLIN, 0};
  char sign;
  poll(&first, 1, -1);
  if (recv(DEBUGGER, &sign, 1, MSG_PEEK) != 1) return 1;
  admit(DEBUGGER);
  serve_debuggers();
  return 0;
}

/* The tracer's life: one program, served to the debugger on descriptor 3 until it is released. */
#include "tracer.h"

#include <sys/signalfd.h>

enum { DEBUGGER = 3 };

static bool released;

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
  detach_threads();
}

void host_release(enum release how) {
  if (host_state() != NO_PROGRAM) {
    if (how == RELEASE_KILL) kill_program();
    else detach_program();
    program.ended = how == RELEASE_KILL;
  }
  released = true;
}

int host_request(enum request kind, struct reader *in) {
  switch (kind) {
  case LAUNCH: return program.id ? EBUSY : launch(in);
  case ATTACH: {
    word id = take_word(in);
    return program.id ? EBUSY : in->bad || id > INT_MAX ? EBADMSG : attach(id);
  }
  case WATCH: return host_state() == NO_PROGRAM ? ESRCH : set_watches(in);
  case INPUT: type_input(take_block(in)); return 0;
  case RESIZE: {
    word rows = take_word(in), columns = take_word(in);
    resize_terminal(rows, columns);
    return 0;
  }
  default: return ENOSYS;
  }
}

static void announce_end(void) {
  release_vfork_parent();
  tend_terminal();
  begin_frame(ENDED);
  put_word(WIFEXITED(program.status) ? WEXITSTATUS(program.status) : 0);
  put_word(WIFSIGNALED(program.status) ? WTERMSIG(program.status) : 0);
  send_frame(end_frame());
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

int main(void) {
  int children = open_child_signals();
  signal(SIGHUP, SIG_IGN);
  signal(SIGPIPE, SIG_IGN);
  signal(SIGTTOU, SIG_IGN);
  open_link(DEBUGGER);

  while (link_is_up() && !released && !program.ended) {
    struct pollfd interests[] = {{children, POLLIN, 0}, terminal_interest(), link_interest()};
    if (poll(interests, 3, -1) < 0) continue;
    if (interests[0].revents && drain_signals(children)) collect_waiting();
    if (interests[1].revents) tend_terminal();
    if (interests[2].revents) tend_link();
    if (!released) advance();
    flush_link();
  }
  if (!released && program.ended) announce_end();
  else if (!released) host_release(program.attached ? RELEASE_DETACH : RELEASE_KILL);
  close_link();
  outlive_children(children);
  return 0;
}

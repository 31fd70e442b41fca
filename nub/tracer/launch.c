/* Taking hold of a program, new or running, and letting go of it. */
#include "tracer.h"

#include <dirent.h>
#include <sys/personality.h>
#include <sys/prctl.h>

static const long OPTIONS = PTRACE_O_TRACECLONE | PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK |
                            PTRACE_O_TRACEVFORKDONE | PTRACE_O_TRACEEXEC | PTRACE_O_TRACEEXIT |
                            PTRACE_O_TRACESYSGOOD;

enum step { AT_INPUT, AT_OUTPUT, AT_ERRORS, AT_EXEC };
static const char *const step_names[] = {"input", "output", "errors", "exec"};

static char *take_string(struct reader *in) {
  struct block block = take_block(in);
  return strndup((const char *)block.bytes, block.length);
}

static char **take_strings(struct reader *in) {
  word count = take_word(in);
  if (count > (word)(in->end - in->at)) {
    in->bad = true;
    count = 0;
  }
  char **strings = allocate(NULL, (count + 1) * sizeof *strings);
  for (word i = 0; i < count; i++) strings[i] = take_string(in);
  strings[count] = NULL;
  return strings;
}

static bool redirect(const struct launch *l, int target, int terminal) {
  bool append = l->flags & (target == 1 ? APPEND_OUT : APPEND_ERR);
  int mode = target == 0 ? O_RDONLY : O_WRONLY | O_CREAT | (append ? O_APPEND : O_TRUNC);
  int source = terminal;
  if (*l->files[target]) source = open(l->files[target], mode | O_CLOEXEC, 0666);
  else if (target == 0 && (l->flags & OWN_INPUT)) return true;
  else if (target == 2 && (l->flags & ERR_TO_OUT)) source = 1;
  return source >= 0 && dup2(source, target) >= 0;
}

/* In the child; returns only if it fails. The nub leads the session, as a shell would. */
static enum step become_program(const struct launch *l, int terminal) {
  sigset_t none;
  if (l->flags & UNTRACED) prctl(PR_SET_PDEATHSIG, SIGKILL);
  setpgid(0, 0);
  tcsetpgrp(terminal, getpid());
  for (int n = 1; n < NSIG; n++) signal(n, SIG_DFL);
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, NULL);
  personality(personality(0xffffffff) | ADDR_NO_RANDOMIZE);
  for (int target = 0; target < 3; target++)
    if (!redirect(l, target, terminal)) return target;
  execve(l->path, l->arguments, l->environment);
  return AT_EXEC;
}

static int read_complaint(int complaints, int otherwise) {
  int complaint[2];
  if (read(complaints, complaint, sizeof complaint) != sizeof complaint) return otherwise;
  return failure(complaint[0], step_names[complaint[1]]);
}

static int await_exec(pid_t child, int complaints) {
  int status;
  while (waitpid(child, &status, __WALL) == child && WIFSTOPPED(status)) {
    if (status >> 16 == PTRACE_EVENT_EXEC) {
      ptrace(PTRACE_INTERRUPT, child, 0, 0); /* to stop outside execve */
      ptrace(PTRACE_CONT, child, 0, 0);
      waitpid(child, &status, __WALL);
      return 0;
    }
    /* An exec that fails too late to return, as of a truncated file, ends in SIGSEGV. */
    ptrace(PTRACE_CONT, child, 0, status >> 16 ? 0 : WSTOPSIG(status));
  }
  return read_complaint(complaints, failure(ENOEXEC, "exec"));
}

static int spawn(const struct launch *l, int terminal) {
  int go[2], complaints[2];
  if (pipe2(go, O_CLOEXEC) != 0 || pipe2(complaints, O_CLOEXEC) != 0) return errno;
  pid_t child = fork();
  if (child < 0) return failure(errno, "fork");
  if (child == 0) {
    char nothing;
    close(go[1]);
    if (read(go[0], &nothing, 1) != 1) _exit(127);
    int step = become_program(l, terminal), complaint[2] = {errno, step};
    _exit(write(complaints[1], complaint, sizeof complaint) < 0 ? 126 : 127);
  }
  close(complaints[1]);
  int error = 0;
  program.untraced = l->flags & UNTRACED;
  bool is_held =
      program.untraced || ptrace(PTRACE_SEIZE, child, 0, OPTIONS | PTRACE_O_EXITKILL) == 0;
  if (!is_held || write(go[1], "", 1) != 1)
    error = failure(errno, "ptrace");
  close(go[0]);
  close(go[1]);
  if (error) waitpid(child, NULL, 0);
  else if (program.untraced) error = read_complaint(complaints[0], 0);
  else error = await_exec(child, complaints[0]);
  close(complaints[0]);
  if (error) return error;
  if (!program.untraced) add_thread(child);
  adopt_process(child);
  return 0;
}

int launch(const struct launch *l) {
  int terminal = open_terminal(l->rows, l->columns);
  if (terminal < 0) return failure(errno, "terminal");
  int error = spawn(l, terminal);
  if (error) return error;
  if (!(l->flags & FRAIL))
    open_session_door(l->sessions, program.id, program.untraced ? ".term" : ".sock");
  if (program.untraced) running = true;
  else report(BY_EXEC, program.threads[0]);
  return 0;
}

int launch_as_asked(struct reader *in) {
  struct launch l;
  l.flags = take_word(in);
  l.rows = take_word(in);
  l.columns = take_word(in);
  l.path = take_string(in);
  l.sessions = take_string(in);
  for (int i = 0; i < 3; i++) l.files[i] = take_string(in);
  l.arguments = take_strings(in);
  l.environment = take_strings(in);
  return in->bad ? EBADMSG : launch(&l);
}

/* Gives the number of threads newly seized, or -1. */
static int seize_threads(pid_t id) {
  char path[64];
  snprintf(path, sizeof path, "/proc/%d/task", id);
  DIR *tasks = opendir(path);
  int count = 0, error = ESRCH;
  for (struct dirent *entry; tasks && (entry = readdir(tasks));) {
    pid_t task = atoi(entry->d_name);
    if (!task || thread_by_id(task)) continue;
    if (ptrace(PTRACE_SEIZE, task, 0, OPTIONS) != 0) {
      error = errno;
      continue;
    }
    add_thread(task)->running = true;
    count++;
  }
  if (tasks) closedir(tasks);
  errno = error;
  return program.thread_count ? count : -1;
}

int attach(pid_t id, const char *sessions) {
  int count;
  program.id = id;
  /* Threads that we do not hold yet can start others. */
  while ((count = seize_threads(id)) > 0) stop_world();
  if (count < 0) {
    program.id = 0;
    return failure(errno, "ptrace");
  }
  program.attached = true;
  adopt_process(id);
  open_session_door(sessions, id, ".sock");
  report(BY_INTERRUPT, program.threads[0]);
  return 0;
}

int attach_as_asked(struct reader *in) {
  word id = take_word(in);
  char *sessions = take_string(in);
  return in->bad || id > INT_MAX ? EBADMSG : attach(id, sessions);
}

void detach_threads(void) {
  while (program.thread_count) {
    struct thread *t = program.threads[0];
    int signal = t->now.owed.si_signo;
    if (signal && !t->now.forced && (policy.discarded & signal_bit(signal))) signal = 0;
    if (t->now.news == SIGNALLED && !is_guard_fault(&t->now.arrived))
      signal = t->now.arrived.si_signo;
    if (t->now.news == FORKED || t->now.news == VFORKED) ptrace(PTRACE_DETACH, t->child, 0, 0);
    if (signal && !t->deliverable) syscall(SYS_tgkill, program.id, t->id, signal);
    restore_signals(t);
#if DEBUG_REGISTERS
    if (watch_method() == WATCH_REGISTERS) set_debug_registers(t->id, NULL, 0);
#endif
    ptrace(PTRACE_DETACH, t->id, 0, t->deliverable ? (long)signal : 0);
    remove_thread(t);
  }
}

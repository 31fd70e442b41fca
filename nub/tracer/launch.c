/* Starting a program as the user's shell would have, but held from its first instruction. */
#include "launch.h"

#include <dirent.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "../core/events.h"
#include "../core/link.h"
#include "../core/serve.h"
#include "linux.h"
#include "program.h"
#include "run.h"
#include "terminal.h"
#include "threads.h"

const long TRACE_OPTIONS = PTRACE_O_TRACECLONE | PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK |
                           PTRACE_O_TRACEVFORKDONE | PTRACE_O_TRACEEXEC | PTRACE_O_TRACEEXIT |
                           PTRACE_O_TRACESYSGOOD;

static struct inheritance inherited;

struct inheritance own_inheritance(void) { return inherited; }

/* Before the tracer changes any of it. */
void note_own_inheritance(void) {
  struct rlimit files;
  getrlimit(RLIMIT_NOFILE, &files);
  inherited.ignored = status_field(getpid(), "SigIgn", 16);
  inherited.blocked = status_field(getpid(), "SigBlk", 16);
  inherited.open_file_limit = files.rlim_cur;
}

/* They were only for the program, and a pipe among them must end when its users do. */
void close_inherited_files(void) {
  DIR *files = opendir("/proc/self/fd");
  for (struct dirent *entry; files && (entry = readdir(files));) {
    int file = atoi(entry->d_name);
    if (file > 2 && fcntl(file, F_GETFD) == 0) close(file);
  }
  if (files) closedir(files);
}

void close_standard_files(void) {
  int null = open("/dev/null", O_RDWR);
  for (int target = 0; target < 3; target++) dup2(null, target);
  if (null > 2) close(null);
}

static void inherit(const struct inheritance *from) {
  struct rlimit files;
  for (int n = 1; n < NSIG; n++) signal(n, from->ignored & signal_bit(n) ? SIG_IGN : SIG_DFL);
  syscall(SYS_rt_sigprocmask, SIG_SETMASK, &from->blocked, NULL, sizeof from->blocked);
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = from->open_file_limit;
  setrlimit(RLIMIT_NOFILE, &files);
}

enum step { AT_INPUT, AT_OUTPUT, AT_ERRORS, AT_EXEC };
static const char *const step_names[] = {"input", "output", "errors", "exec"};

char *take_string(struct reader *in) {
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
  else if (l->flags & (target == 0 ? OWN_INPUT : OWN_OUTPUT)) return true;
  else if (target == 2 && (l->flags & ERR_TO_OUT)) source = 1;
  return source >= 0 && dup2(source, target) >= 0;
}

/* In the child; returns only if it fails. The nub leads the session, as a shell would. A rank
 * stays in the process group to which its launcher sends signals. */
static enum step become_program(const struct launch *l, int terminal) {
  if (l->flags & UNTRACED) prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (!is_rank()) {
    setpgid(0, 0);
    tcsetpgrp(terminal, getpid());
  }
  personality(personality(0xffffffff) | ADDR_NO_RANDOMIZE);
  for (int target = 0; target < 3; target++)
    if (!redirect(l, target, terminal)) return target;
  inherit(&l->inheritance);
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
  bool is_untraced = l->flags & UNTRACED;
  bool is_held =
      is_untraced || ptrace(PTRACE_SEIZE, child, 0, TRACE_OPTIONS | PTRACE_O_EXITKILL) == 0;
  if (!is_held || write(go[1], "", 1) != 1)
    error = failure(errno, "ptrace");
  close(go[0]);
  close(go[1]);
  if (error) waitpid(child, NULL, 0);
  else if (is_untraced) error = read_complaint(complaints[0], 0);
  else error = await_exec(child, complaints[0]);
  close(complaints[0]);
  if (error) return error;
  begin_program(child, is_untraced ? STARTED_UNTRACED : STARTED);
  if (!is_untraced) add_thread(child, child);
  adopt_image();
  return 0;
}

int launch(const struct launch *l) {
  int terminal = open_terminal(l->rows, l->columns, !is_rank());
  if (terminal < 0) return failure(errno, "terminal");
  int error = spawn(l, terminal);
  if (error) return error;
  /* A launcher takes the closing of its pipes for the end of a rank, which must wait for ours. */
  if (!is_rank()) close_inherited_files();
  if (l->flags & LAUNCHER) kinship.role = IS_LAUNCHER;
  const char *suffix = is_traced() || is_launcher() ? ".sock" : ".term";
  put_word(l->flags & FRAIL ? 0 : open_session_endpoint(l->sessions, program->id, suffix));
  if (!is_traced()) running = true;
  else report(BY_EXEC, first_thread());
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
  l.inheritance = inherited;
  if (in->at < in->end) {
    l.inheritance.ignored = take_word(in);
    l.inheritance.blocked = take_word(in);
    l.inheritance.open_file_limit = take_word(in);
  }
  return in->bad ? EBADMSG : launch(&l);
}

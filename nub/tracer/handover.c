/* Giving a child of the program to a nub of its own.
 *
 * ptrace cannot pass a process from one tracer to another, and the usual way across the gap,
 * SIGSTOP, would be seen by the parent. So the child spends the gap on a jump to itself, with every
 * signal blocked, and the new nub puts its code and mask back. Its registers never change. */
#include "handover.h"

#include <sys/prctl.h>

#include "../core/link.h"
#include "../core/serve.h"
#include "borrow.h"
#include "launch.h"
#include "main.h"
#include "masks.h"
#include "program.h"
#include "run.h"

bool keeps_child_of(const struct thread *parent) {
  if (parent->is_guest) return parent->is_kept;
  return policy.keeps_children && !parent->call_depth;
}

#ifdef SPIN_INSTRUCTION
enum { SPIN_SIZE = sizeof SPIN_INSTRUCTION - 1 };
_Static_assert((int)SYSCALL_SIZE <= (int)SPIN_SIZE, "one copy of the code must undo both");

/* All that the new nub is told. */
struct parcel {
  pid_t child, root;
  enum cause cause;
  enum program_origin origin;
  struct policy policy;
  struct text sessions;
  word pc, mask;
  byte code[SPIN_SIZE];
};

/* The two nubs take turns, each sending 0 or an errno. */
static int tell(int channel, int error) {
  return send(channel, &error, sizeof error, MSG_NOSIGNAL) == sizeof error ? error : EPIPE;
}

static int hear(int channel) {
  int error;
  return recv(channel, &error, sizeof error, MSG_WAITALL) == sizeof error ? error : EPIPE;
}

static bool put_code(int memory, const struct parcel *parcel, const void *code, size_t length) {
  return pwrite64(memory, code, length, parcel->pc) == (ssize_t)length;
}

/* Waits for the stop that has been asked for. SIGSTOP cannot be blocked, so it may come first. */
static bool await_interrupt(pid_t child, int *status) {
  while (waitpid(child, status, __WALL) == child && WIFSTOPPED(*status)) {
    if (*status >> 16 == PTRACE_EVENT_STOP) return true;
    ptrace(PTRACE_CONT, child, 0, *status >> 16 ? 0 : WSTOPSIG(*status));
  }
  errno = ESRCH;
  return false;
}

/* Takes hold of the spinning child, and makes it as it was. */
static int recapture(const struct parcel *parcel, int memory, int *status) {
  long options = TRACE_OPTIONS | (parcel->origin == ATTACHED ? 0 : PTRACE_O_EXITKILL);
  bool is_held = ptrace(PTRACE_SEIZE, parcel->child, 0, options) == 0 &&
                 ptrace(PTRACE_INTERRUPT, parcel->child, 0, 0) == 0 &&
                 await_interrupt(parcel->child, status);
  if (!is_held) return errno;
  put_code(memory, parcel, parcel->code, SPIN_SIZE);
  write_mask(&(struct thread){.id = parcel->child}, parcel->mask);
  return 0;
}

/* Under Yama only an ancestor may begin to trace a process, or one that the process has named.
 * Without Yama the call fails, and does no harm. */
static void name_tracer(struct thread *t, const struct parcel *parcel, int memory, pid_t nub) {
  if (is_confined(t) || !put_code(memory, parcel, SYSCALL_INSTRUCTION, SYSCALL_SIZE)) return;
  inject_syscall_at(t, parcel->pc, SYS_prctl, (word[]){PR_SET_PTRACER, nub, 0, 0});
  put_code(memory, parcel, parcel->code, SPIN_SIZE);
}

/* Gives our end of a channel to it, or -1. */
static int start_nub(pid_t *nub) {
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) return -1;
  if ((*nub = fork()) == 0) {
    char number[16];
    snprintf(number, sizeof number, "%d", fcntl(ends[1], F_DUPFD, 3));
    setsid();
    close_standard_files();
    execl("/proc/self/exe", "ldb-nub", "--from-nub", number, (char *)NULL);
    _exit(127);
  }
  close(ends[1]);
  if (*nub < 0) close(ends[0]);
  return *nub < 0 ? -1 : ends[0];
}

/* The child is let go only once the new nub has said that it may trace it. */
static int pass_across(struct thread *t, const struct parcel *parcel, int memory) {
  pid_t nub;
  int status, channel = start_nub(&nub);
  if (channel < 0) return errno;
  name_tracer(t, parcel, memory, nub);
  int error = send(channel, parcel, sizeof *parcel, MSG_NOSIGNAL) < 0 ? errno : hear(channel);
  if (!error && !put_code(memory, parcel, SPIN_INSTRUCTION, SPIN_SIZE)) error = EFAULT;
  if (!error) {
    write_mask(t, ~(word)0);
    ptrace(PTRACE_DETACH, t->id, 0, 0);
    tell(channel, 0);
    if ((error = hear(channel))) recapture(parcel, memory, &status);
  }
  close(channel);
  return error;
}

/* It is not the program's id, if a child has been followed in its place. */
static pid_t session_id(void) { return atoi(strrchr(endpoints[0].file.bytes, '/') + 1); }

static int try_to_hand_over(pid_t child, enum cause cause) {
  static struct parcel parcel;
  struct thread t = {.id = child, .process = child};
  registers r;
  int status;
  if (!endpoints[0].is_open) return ENOTCONN;
  if (cause == BY_EXEC) {
    ptrace(PTRACE_INTERRUPT, child, 0, 0); /* to stop outside execve */
    ptrace(PTRACE_CONT, child, 0, 0);
    if (!await_interrupt(child, &status)) return ESRCH;
  }
  if (!read_registers(&t, &r)) return task_state(child) == 't' ? ENOEXEC : ESRCH;
  pid_t root = kinship.root ? kinship.root : session_id();
  parcel = (struct parcel){child, root, cause, program->origin, policy, endpoints[0].file,
                           .pc = PC(&r), .mask = read_mask(&t)};
  *strrchr(parcel.sessions.bytes, '/') = 0;
  int memory = open_memory(child);
  if (memory < 0) return errno;
  bool is_read = pread64(memory, parcel.code, SPIN_SIZE, parcel.pc) == SPIN_SIZE;
  int error = is_read ? pass_across(&t, &parcel, memory) : EFAULT;
  close(memory);
  return error;
}

int run_for_child(int channel) {
  static struct parcel parcel;
  int status;
  if (recv(channel, &parcel, sizeof parcel, MSG_WAITALL) != sizeof parcel) return 1;
  /* Opening its memory takes the same permission as tracing it. */
  int memory = open_memory(parcel.child);
  int error = memory < 0 ? errno : 0;
  if (!error) error = open_session_endpoint(parcel.sessions.bytes, parcel.child, ".sock");
  if (tell(channel, error) || hear(channel)) error = EPIPE;
  else tell(channel, error = recapture(&parcel, memory, &status));
  close(channel);
  close(memory);
  if (error) return close_endpoints(true), 1;

  policy = parcel.policy;
  kinship.role = IS_CHILD;
  kinship.root = parcel.root;
  begin_program(parcel.child, parcel.origin);
  struct thread *t = add_thread(parcel.child, parcel.child);
  t->mask_in_move = t->mask = parcel.mask;
  t->is_job_stopped = WSTOPSIG(status) != SIGTRAP;
  adopt_image();
  report(parcel.cause, t);
  serve_debuggers();
  return 0;
}
#else
static int try_to_hand_over(pid_t child, enum cause cause) {
  return (void)child, (void)cause, ENOSYS;
}

int run_for_child(int channel) { return (void)channel, 1; }
#endif

/* This can come about in the midst of a request, whose reply is being built; so the notice is not
 * built in the same space. */
void hand_over(pid_t child, enum cause cause) {
  int error = try_to_hand_over(child, cause);
  if (error) ptrace(PTRACE_DETACH, child, 0, 0);
  if (error == ESRCH) return; /* it has been killed */
  const word fields[] = {child, error, cause};
  byte notice[4 + 1 + sizeof fields] = {sizeof notice - 4, 0, 0, 0, BORN};
  for (size_t i = 0; i < sizeof fields; i++) notice[5 + i] = fields[i / 8] >> i % 8 * 8;
  send_frame((struct block){notice, sizeof notice});
}

/* Turns wait statuses into each thread's news, and stops all threads together. */
#include "tracer.h"

#include <sys/syscall.h>

enum { SYSCALL_STOP = SIGTRAP | 0x80, ERESTARTNOHAND = 514 };

/* A new task's first stop can be seen before the event that announces it. */
static pid_t *early;
static size_t early_count;

void await_newborn(pid_t id) {
  for (size_t i = 0; i < early_count; i++)
    if (early[i] == id) {
      early[i] = early[--early_count];
      return;
    }
  waitpid(id, NULL, __WALL);
}

/* A few calls, epoll_wait among them, fail with EINTR at any ptrace stop. This code makes the
 * kernel restart them, unless a handler runs, when they would have failed without us too. */
static void keep_syscall_going(struct thread *t) {
  registers r;
  long *result = read_registers(t, &r) ? syscall_result(&r) : NULL;
  if (!result || *result != -EINTR) return;
  *result = -ERESTARTNOHAND;
  write_registers(t, &r);
}

void undo_syscall_entry(struct thread *t) {
  registers r;
  if (!t->entering || !read_registers(t, &r)) return;
  t->entering = false;
#ifdef GUARDS_PAGES
  rewind_syscall(&r);
#endif
  write_registers(t, &r);
  t->now.passed = PC(&r);
  t->now.news = NO_NEWS;
}

/* The end of a system call that we took back counts as a step, though nothing has moved. */
static bool has_only_skipped(const struct thread *t) {
  registers r;
  return t->now.arrived.si_code == TRAP_BRKPT && read_registers(t, &r) && !syscall_result(&r) &&
         PC(&r) == t->now.passed;
}

static enum news classify_signal(struct thread *t) {
  siginfo_t *info = &t->now.arrived;
  if (ptrace(PTRACE_GETSIGINFO, t->id, 0, info) != 0) return NO_NEWS;
  t->deliverable = true;
  if (info->si_signo == SIGTRAP && info->si_code > 0) {
    registers r;
    if (is_trap(info->si_code) && read_registers(t, &r) && trap_at(PC(&r) - TRAP_ADVANCE)) {
      PC(&r) -= TRAP_ADVANCE;
      write_registers(t, &r);
      return TRAPPED;
    }
    /* This code marks a step into a handler, which the kernel reports without a real signal. */
    if (info->si_code == SIGTRAP) t->deliverable = false;
    if ((t->stepping && !is_trap(info->si_code)) || info->si_code == TRAP_HWBKPT) {
      keep_syscall_going(t);
      return has_only_skipped(t) ? NO_NEWS : STEPPED;
    }
  }
  keep_syscall_going(t);
  return SIGNALLED;
}

/* An interrupt overtakes a trap or fault that is already queued, which would leave the counter
 * past the trap for as long as the program is stopped. */
static bool has_queued_fault(const struct thread *t) {
  struct { uint64_t offset; uint32_t flags; int32_t count; } request = {0, 0, 8};
  siginfo_t queued[8];
  long count = ptrace(PTRACE_PEEKSIGINFO, t->id, &request, queued);
  for (long i = 0; i < count; i++)
    if (queued[i].si_code > 0 && (queued[i].si_signo == SIGTRAP || queued[i].si_signo == SIGSEGV))
      return true;
  return false;
}

/* Lets a thread out of the system call that it is in, to stop where its registers can be used. */
static void stop_on_return(struct thread *t) {
  if (!t->stepping) ptrace(PTRACE_INTERRUPT, t->id, 0, 0);
  ptrace(t->stepping ? PTRACE_SINGLESTEP : PTRACE_CONT, t->id, 0, 0);
  t->running = true;
}

static pid_t new_task(const struct thread *parent) {
  unsigned long id = 0;
  if (ptrace(PTRACE_GETEVENTMSG, parent->id, 0, &id) == 0) await_newborn(id);
  return id;
}

static void take_event(struct thread *t, int event) {
  switch (event) {
  case PTRACE_EVENT_CLONE:
  case PTRACE_EVENT_FORK:
    if (!(t->child = new_task(t))) break;
    if (syscall(SYS_tgkill, program.id, t->child, 0) != 0) {
      t->now.news = FORKED;
      break;
    }
    arm_thread(add_thread(t->child));
    stop_on_return(t);
    break;
  case PTRACE_EVENT_VFORK:
    if ((t->child = new_task(t))) t->now.news = VFORKED;
    break;
  case PTRACE_EVENT_VFORK_DONE:
    end_vfork();
    stop_on_return(t);
    break;
  case PTRACE_EVENT_EXIT:
    ptrace(PTRACE_CONT, t->id, 0, 0);
    remove_thread(t);
    break;
  default:
    if (has_queued_fault(t)) t->running = ptrace(PTRACE_CONT, t->id, 0, 0) == 0;
    else keep_syscall_going(t);
  }
}

/* Whichever thread called exec now has the process's id, and the others are gone. */
static void take_exec(void) {
  unsigned long former = program.id;
  ptrace(PTRACE_GETEVENTMSG, program.id, 0, &former);
  struct thread *survivor = thread_by_id(former);
  if (!survivor) survivor = add_thread(former);
  for (size_t i = program.thread_count; i-- > 0;)
    if (program.threads[i] != survivor) remove_thread(program.threads[i]);
  *survivor = (struct thread){.id = program.id, .number = survivor->number, .now.news = EXECED};
  after_exec();
  ptrace(PTRACE_INTERRUPT, program.id, 0, 0);
  ptrace(PTRACE_CONT, program.id, 0, 0);
  waitpid(program.id, NULL, __WALL);
}

/* Neither the debugger nor a signal's handler should ever see a thread in a detour. */
static void come_back_in_line(struct thread *t) {
  registers r;
  bool is_before;
  if (!read_registers(t, &r) || leave_detour(PC(&r), &is_before) == PC(&r)) return;
  PC(&r) = leave_detour(PC(&r), &is_before);
  if (is_before) t->now.passed = PC(&r);
  write_registers(t, &r);
}

static void take_status(pid_t id, int status) {
  struct thread *t = thread_by_id(id);
  int event = status >> 16;
  if (!WIFSTOPPED(status)) {
    if (t) remove_thread(t);
    if (id != program.id) return;
    while (program.thread_count) remove_thread(program.threads[0]);
    program.ended = true;
    program.status = status;
  } else if (event == PTRACE_EVENT_EXEC) {
    take_exec();
  } else if (t) {
    t->running = t->deliverable = false;
    if (event == PTRACE_EVENT_STOP || (!event && WSTOPSIG(status) != SIGTRAP)) come_back_in_line(t);
    if (event) take_event(t, event);
    else if (WSTOPSIG(status) != SYSCALL_STOP) t->now.news = classify_signal(t);
    else if ((t->entering = entering_syscall(t))) t->now.news = IN_SYSCALL;
    else keep_syscall_going(t);
  } else if (event == PTRACE_EVENT_EXIT) {
    ptrace(PTRACE_CONT, id, 0, 0);
  } else {
    early = allocate(early, (early_count + 1) * sizeof *early);
    early[early_count++] = id;
  }
}

static bool collect(pid_t from, int options) {
  int status;
  pid_t id = waitpid(from, &status, __WALL | options);
  if (id > 0) take_status(id, status);
  return id > 0;
}

void collect_waiting(void) {
  while (collect(-1, WNOHANG)) continue;
}

static bool any_running(void) {
  EACH_THREAD(t) if (t->running) return true;
  return false;
}

void stop_world(void) {
  EACH_THREAD(t) if (t->running) ptrace(PTRACE_INTERRUPT, t->id, 0, 0);
  while (any_running()) {
    /* Waiting for any child costs the kernel a walk over all of them, so ask by name first. */
    for (size_t i = 0; i < program.thread_count; i++)
      if (program.threads[i]->running) collect(program.threads[i]->id, WNOHANG);
    if (any_running() && !collect(-1, 0) && errno != EINTR) break;
  }
  EACH_THREAD(t) undo_syscall_entry(t);
}

void host_hold(void) { stop_world(); }

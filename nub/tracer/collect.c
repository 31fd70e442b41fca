/* Waiting for threads to stop, end or exec, and stopping them all together. */
#include "collect.h"

#include <sys/syscall.h>

#include "../core/host.h"
#include "../core/serve.h"
#include "forks.h"
#include "handover.h"
#include "linux.h"
#include "moves.h"
#include "patches.h"
#include "program.h"
#include "stops.h"
#include "syscalls.h"
#include "threads.h"

/* A new task's first stop can be seen before the event that announces it. */
static pid_t *early;
static size_t early_count;

/* False if it was killed before it could start. */
bool await_newborn(pid_t id) {
  int status;
  for (size_t i = 0; i < early_count; i++)
    if (early[i] == id) {
      early[i] = early[--early_count];
      return true;
    }
  if (waitpid(id, &status, __WALL) != id || !WIFSTOPPED(status)) return false;
  if (status >> 16 != PTRACE_EVENT_EXIT) return true;
  ptrace(PTRACE_CONT, id, 0, 0);
  return false;
}

static void remove_ended(struct thread *t) {
  release_orphan(t);
  remove_thread(t);
}

static void remove_threads_of(pid_t process, const struct thread *spared) {
  for (size_t i = thread_count(); i-- > 0;)
    if (all_threads()[i]->process == process && all_threads()[i] != spared)
      remove_ended(all_threads()[i]);
}

/* Whichever thread called exec now has the process's id, and the others are gone. */
static void take_exec(pid_t id) {
  unsigned long former = id;
  ptrace(PTRACE_GETEVENTMSG, id, 0, &former);
  struct thread *survivor = id == program->id ? thread_by_id(former) : NULL;
  struct thread *caller = thread_by_id(former);
  bool is_kept = caller && caller->is_kept && policy.keeps_children;
  remove_threads_of(id, survivor);
  if (id != program->id) {
    /* A guest, which now has memory of its own. */
    if (is_kept) hand_over(id, BY_EXEC);
    else ptrace(PTRACE_DETACH, id, 0, 0);
    return;
  }
  if (!survivor) survivor = add_thread(id, id);
  *survivor = (struct thread){.id = id, .process = id, .number = survivor->number};
  survivor->stop = EVENT_STOP;
  survivor->in_syscall = true;
  note_exec();
}

static void take_end(pid_t id, int status) {
  struct thread *t = thread_by_id(id);
  if (t) remove_ended(t);
  /* The kernel reports the first thread's end last. Without that, the last to end has the status.
   */
  bool is_last = id == program->id || (program->has_lost_leader && !first_thread());
  if (!is_last) return;
  remove_threads_of(program->id, NULL);
  note_end(status);
}

static void let_exit(pid_t id) {
  struct thread *t = thread_by_id(id);
  struct syscall call;
  if (t) t->has_registers = false;
  /* The kernel still has to clear its id and mark its robust mutexes, perhaps in watched pages. */
  bool must_finish = t && t->pending.needs_open_pages && id != t->process &&
                     read_syscall(t, &call) && call.number == SYS_exit;
  int status;
  ptrace(PTRACE_CONT, id, 0, 0);
  if (t) remove_ended(t);
  if (must_finish && waitpid(id, &status, __WALL) == id) take_end(id, status);
}

static void take_status(pid_t id, int status) {
  int event = status >> 16;
  struct thread *t = thread_by_id(id);
  if (!WIFSTOPPED(status)) take_end(id, status);
  else if (event == PTRACE_EVENT_EXEC) take_exec(id);
  else if (event == PTRACE_EVENT_EXIT) let_exit(id);
  else if (t) take_stop(t, status);
  else {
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

bool collect_next(void) { return collect(-1, 0) || errno == EINTR; }

static bool any_running(void) {
  EACH_THREAD(t) if (t->running) return true;
  return false;
}

static void await_all(void) {
  while (any_running()) {
    /* Waiting for any child costs the kernel a walk over all of them, so ask by name first. */
    for (size_t i = 0; i < thread_count(); i++)
      if (all_threads()[i]->running) collect(all_threads()[i]->id, WNOHANG);
    if (any_running() && !collect_next()) break;
  }
}

void stop_world(void) {
  EACH_THREAD(t) if (t->running) interrupt_thread(t);
  await_all();
}

/* The parent of a vfork could not be stopped again before its child had finished with it. */
static bool can_settle(const struct thread *t) {
  if (t->pending.event == VFORKED || t->pending.event == WILL_EXEC || awaits_guest(t)) return false;
  if (t->pending.caught.is_held) return false;
#ifndef OBSERVES_SYSCALLS
  if (t->stop == EXIT_STOP) return true; /* where a register may hold a mark of the kernel's */
#endif
  return t->in_syscall;
}

bool world_is_settled(void) {
  EACH_THREAD(t) if (t->running || can_settle(t)) return false;
  return true;
}

void settle_world(void) {
  for (stop_world();; await_all()) {
    EACH_THREAD(t) if (can_settle(t)) leave_syscall_stop(t);
    if (!any_running()) return;
  }
}

void host_hold(void) {
  stop_world();
  withdraw_patches();
}

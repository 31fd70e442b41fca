/* Taking hold of a running process, and letting go of any program. */
#include "attach.h"

#include <dirent.h>

#include "../core/filters.h"
#include "../core/link.h"
#include "../core/serve.h"
#include "../core/traps.h"
#include "borrow.h"
#include "collect.h"
#include "contexts.h"
#include "forks.h"
#include "launch.h"
#include "linux.h"
#include "masks.h"
#include "patches.h"
#include "program.h"
#include "run.h"
#include "signals.h"
#include "stops.h"
#include "threads.h"
#include "waits.h"
#include "watch.h"

/* Gives the number of threads newly seized, or a negated errno. */
static int seize_threads(void) {
  char path[64];
  snprintf(path, sizeof path, "/proc/%d/task", program->id);
  DIR *tasks = opendir(path);
  int count = 0;
  for (struct dirent *entry; count >= 0 && tasks && (entry = readdir(tasks));) {
    pid_t task = atoi(entry->d_name);
    if (!task || thread_by_id(task)) continue;
    if (ptrace(PTRACE_SEIZE, task, 0, TRACE_OPTIONS) == 0) {
      add_thread(task, program->id)->running = true;
      count++;
      continue;
    }
    /* A thread that one of ours has just made is ours already. */
    int error = errno;
    if (status_field(task, "TracerPid", 10) == (word)getpid()) continue;
    bool has_ended = strchr("ZX", task_state(task));
    if (!has_ended) count = -error;
    else if (task == program->id) note_leader_lost();
  }
  if (tasks) closedir(tasks);
  return count;
}

/* `id` may be that of any of the process's threads. */
int attach(pid_t id, const char *sessions) {
  int count;
  pid_t process = status_field(id, "Tgid", 10);
  if (!process) return failure(ESRCH, "ptrace");
  begin_program(process, ATTACHED);
  ignore_job_stop(true);
  close_inherited_files();
  /* Threads that we do not hold yet can start others. */
  while ((count = seize_threads()) > 0) stop_world();
  if (count < 0 || !first_thread()) {
    detach_program();
    begin_program(0, STARTED);
    return failure(count < 0 ? -count : ESRCH, "ptrace");
  }
  settle_world();
  adopt_image();
  put_word(open_session_endpoint(sessions, program->id, ".sock"));
  struct thread *named = thread_by_id(id);
  if (first_thread()) report(BY_INTERRUPT, named ? named : first_thread());
  return 0;
}

int attach_as_asked(struct reader *in) {
  word id = take_word(in);
  char *sessions = take_string(in);
  return in->bad || id > INT_MAX ? EBADMSG : attach(id, sessions);
}

/* Makes due whatever signal a thread that is to be let go has in hand. Only one can be delivered,
 * so any other is sent again. Unlike at a resumption, one that stops the job is not discarded. */
static void make_signal_due(struct thread *t) {
  int owed = t->pending.owed.si_signo, arrived = t->pending.arrived.si_signo;
  if (owed && t->pending.origin == FROM_PROGRAM && (policy.discarded & signal_bit(owed))) owed = 0;
  if (owed && arrived && !is_fault(&t->pending.arrived)) send_to(t, arrived);
  if (!owed) owe_signal(t, &t->pending.arrived, FROM_USER);
  t->pending.arrived.si_signo = 0;
}

void detach_thread(struct thread *t) {
  if (held_child(t)) ptrace(PTRACE_DETACH, t->child, 0, 0);
  abandon_wait(t);
  disarm_thread(t);
  make_signal_due(t);
  int signal = t->pending.owed.si_signo;
  if (signal && t->in_syscall) {
    send_to(t, signal);
    signal = 0;
  }
  if (signal) signal = prepare_delivery(t);
  if (t->owes_mask) {
    finish_delivery(t, signal);
    signal = 0;
  }
  ptrace(PTRACE_DETACH, t->id, 0, (long)signal);
  free(t);
}

void release_thread(struct thread *t) {
  unlist_thread(t);
  detach_thread(t);
}

void detach_program(void) {
  settle_world();
  if (program->has_execed) finish_exec();
  withdraw_patches();
  unwind_contexts();
  clear_watches(false);
  restore_trap_action();
  release_vfork_parent();
  unplant_traps(false);
  cover_detours(false);
  while (thread_count()) release_thread(all_threads()[0]);
}

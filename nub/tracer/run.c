/* Carries out the debugger's order to run: acts on the threads' events, chooses which may move, and
 * reports the first thing that the debugger must hear of. */
#include "run.h"

#include "../core/events.h"
#include "../core/follow.h"
#include "../core/filters.h"
#include "../core/host.h"
#include "../core/traps.h"
#include "collect.h"
#include "forks.h"
#include "masks.h"
#include "moves.h"
#include "pages.h"
#include "patches.h"
#include "program.h"
#include "round_robin.h"
#include "signals.h"
#include "syscalls.h"
#include "terminal.h"
#include "threads.h"
#include "watch.h"

/* While one thread executes the instruction under a trap, all others are held (Appendix A of the
 * thesis shows the hit that is lost otherwise). The same goes for a write to a protected page. */
static struct {
  pid_t id;
  word lifted;
} exclusive;

enum state host_state(void) {
  if (!program->id || program->ended) return program->id ? HAS_ENDED : NO_PROGRAM;
  return running ? IS_RUNNING : IS_STOPPED;
}

static void start_exclusive(struct thread *t) {
  exclusive.id = t->id;
  word trap = must_pass(t) ? t->pending.passed_trap : 0;
  exclusive.lifted = is_patched(trap) ? 0 : trap;
  if (exclusive.lifted) lift_trap(trap_at(exclusive.lifted), true);
  start_thread(t, true);
}

static void end_exclusive(void) {
  struct trap *trap = exclusive.lifted ? trap_at(exclusive.lifted) : NULL;
  if (trap) lift_trap(trap, false);
  unplant_follow();
  exclusive.id = exclusive.lifted = 0;
}

/* The field `address` of a stop. */
static word subject_of(enum cause cause, const struct thread *t) {
  switch (cause) {
  case BY_SIGNAL: return (uintptr_t)t->pending.owed.si_addr;
  case BY_SYSCALL: case BY_SYSCALL_RETURN: return t->pending.caught.number;
  case BY_NEW_FORK: case BY_NEW_VFORK: return t->child;
  default: return 0;
  }
}

/* The field `before` of a stop, which must outlast any change to the thread. */
static struct block take_access(struct thread *t) {
  static registers before;
  if (!t->pending.access.is_untold) return (struct block){0};
  t->pending.access.is_untold = false;
  before = t->pending.access.before;
  return (struct block){(byte *)&before, sizeof before};
}

void report(enum cause cause, struct thread *t) {
  word number = t->number;
  settle_world();
  end_exclusive();
  withdraw_patches();
  /* Another thread may have ended the process meanwhile, or replaced it. */
  if (!(t = thread_by_number(number)) || program->has_execed) return;
  bool arrives = cause == BY_TRAP || cause == BY_STEP || cause == BY_WATCH;
  if (arrives) t->pending.passed_trap = counter(t);
  siginfo_t signal = cause == BY_SIGNAL ? t->pending.owed : (siginfo_t){0};
  bool changed = watched_changed() || cause == BY_WATCH;
  record_stop((struct stop){cause, number, signal.si_signo, signal.si_code, subject_of(cause, t),
                            changed, cause == BY_WATCH ? take_access(t) : (struct block){0}});
}

/* A change that is seen as a system call ends may be another thread's, whose debug register has
 * fired but which we have yet to hear from. */
static bool is_anothers_write(void) {
  stop_world();
  EACH_THREAD(t)
    if (t->stop == SIGNAL_STOP &&
        (t->pending.event == MAY_HAVE_WRITTEN || t->pending.event == STEPPED))
      return true;
  return false;
}

static void on_progress(struct thread *t, bool is_planned) {
  pid_t id = t->id;
  bool has_written = !is_another_stepping(t) && watched_differ();
  if (has_written && watch_method() == WATCH_REGISTERS && t->stop == EXIT_STOP)
    has_written = !is_anothers_write();
  if (!(t = thread_by_id(id))) return;
  if (t->pending.access.is_untold) return report(BY_WATCH, t);
  if (has_written && first_thread()) return report(BY_WATCH, t->is_guest ? first_thread() : t);
  if (!is_planned || !is_stepping(t->number)) return;
  /* A follow set is good for one instruction. */
  if (step_ends_at(counter(t)) || has_follow(t->number)) report(BY_STEP, t);
}

/* What a filter's bytecode reads registers from: the general set, and perhaps the float set. */
static struct block registers_for(const struct hit_filter *filter, struct thread *t) {
  enum { FLOAT_SET_AT = 1024 };
  static byte sets[2 * FLOAT_SET_AT];
  memcpy(sets, &t->registers, sizeof t->registers);
  if (!(filter->flags & FILTER_READS_FLOATS)) return (struct block){sets, sizeof t->registers};
  size_t length = read_set(t->id, NT_FPREGSET, sets + FLOAT_SET_AT, sizeof sets - FLOAT_SET_AT);
  return (struct block){sets, FLOAT_SET_AT + length};
}

/* A hit that a patch has given up on is dealt with as at a trap, once there are only traps. */
static void on_patched_trap(struct thread *t) {
  if (make_room_for_trace(t)) return;
  t->pending.event = TRAPPED;
  withdraw_patches();
}

static void on_trap(struct thread *t) {
  registers r;
  if (!read_registers(t, &r) || !trap_at(PC(&r))) return;
  if (is_patched(PC(&r))) return on_patched_trap(t);
  struct hit_filter *filter = is_stepping(t->number) ? NULL : filter_at(PC(&r));
  if (!filter || !filter_lets_pass(filter, t->number, registers_for(filter, t)))
    return report(BY_TRAP, t);
  t->pending.passed_trap = PC(&r);
  warm_patch(PC(&r));
}

/* The report stands for any step that the call has ended, and looks at watched memory too. */
static void on_caught_call(struct thread *t) {
  enum cause cause = t->pending.caught.untold;
  t->pending.caught.untold = 0;
  if (t->pending.event == STEPPED) t->pending.event = NO_EVENT;
  report(cause, t);
}

static void react(struct thread *t) {
  enum event event = t->pending.event;
  if (t->pending.has_untold_fork) {
    t->pending.has_untold_fork = false;
    return report(event == VFORKED ? BY_NEW_VFORK : BY_NEW_FORK, t);
  }
  if (t->pending.caught.untold) return on_caught_call(t);
  if (event == FORKED || event == VFORKED || event == WILL_EXEC) {
    if (follow_fork(t)) report(BY_FORK, first_thread());
    return;
  }
  t->pending.event = NO_EVENT;
  if (event == TRAPPED) on_trap(t);
  else if (event) on_progress(t, event == STEPPED);
  else if (accept_signal(t)) report(BY_SIGNAL, t);
}

/* A guest is not the debugger's to hold, and a thread that it does run may be waiting for one. */
static bool may_run(const struct thread *t) {
  if (vforking_thread()) return t == vforking_thread();
  if (awaits_guest(t)) return false;
  return t->is_guest || t->number == plan.thread || !(plan.flags & RESUME_HOLD_OTHERS);
}

static bool is_ready(struct thread *t) { return !t->running && may_run(t); }

static bool is_running(struct thread *t) { return t->running; }

static bool has_event(struct thread *t) {
  return is_ready(t) && (t->pending.event || t->pending.caught.untold || has_signal_to_act_on(t));
}

static bool must_move_exclusively(struct thread *t) {
  if (!is_ready(t) || is_listener(t)) return false;
  if (must_pass(t)) return !has_detour(t);
  bool steps_by_traps = (is_stepping(t->number) && has_follow(t->number)) || steps_a_sequence(t);
  bool writes_to_page = t->pending.needs_open_pages && !t->pending.owed.si_signo;
  return (steps_by_traps || writes_to_page || t->unarmed_steps) && !at_syscall(t);
}

static struct thread *find(bool test(struct thread *)) {
  EACH_THREAD(t) if (test(t)) return t;
  return NULL;
}

/* The kernel, too, writes for a thread: a signal's frame, or the results of a system call. */
static bool wants_open_pages(struct thread *t) {
  if (is_ready(t) && t->pending.owed.si_signo && t->pending.origin != TAKEN_EARLY)
    t->pending.needs_open_pages = true;
  return t->pending.needs_open_pages && (may_run(t) || t->in_syscall);
}

static bool pages_must_flip(void) {
  if (watch_method() < WATCH_PAGES) return false;
  bool must_open = false;
  EACH_THREAD(t) must_open |= wants_open_pages(t);
  return (!must_open && pages_can_close()) != pages_closed();
}

/* The thread that was being moved alone has ended. If the process is ending too, say only that. */
static void report_loss(void) {
  registers r;
  stop_world();
  plan.flags = 0;
  struct thread *t = first_thread();
  if (t && read_set(t->id, NT_PRSTATUS, &r, sizeof r)) report(BY_LOSS, t);
}

static void start_ready(struct thread *t) { start_thread(t, false); }

/* A call that has been let wait for other threads may be waiting for a signal instead. */
static void end_shields(void) {
  EACH_THREAD(t) {
    if (t->running && t->pending.is_shielded) interrupt_thread(t);
    if (t->running) t->pending.is_shielded = false;
  }
}

/* Does one thing towards the plan; false when there is only waiting left. */
static bool proceed(void) {
  struct thread *t = exclusive.id ? thread_by_id(exclusive.id) : NULL;
  if (program->ended || thread_count() == 0) return false;
  if (t && t->running && !interrupted) return false;
  if (t && t->running) stop_world();
  if (exclusive.id) end_exclusive();
  if (tend_patches()) return true;

  if (program->has_execed) {
    finish_exec();
    if (first_thread()) report(BY_EXEC, first_thread());
    return true;
  }
  if (plan.flags && !thread_by_number(plan.thread)) {
    report_loss();
    return true;
  }
  if ((t = find(has_event))) {
    react(t);
    return true;
  }
  if (!vforking_thread()) {
    if (interrupted && first_thread()) {
      t = thread_by_number(plan.thread);
      report(BY_INTERRUPT, t ? t : first_thread());
      return true;
    }
    if (is_trap_action_lost() || pages_must_flip()) {
      if (!world_is_settled()) settle_world();
      else if (is_trap_action_lost()) restore_trap_action();
      else set_pages_closed(!pages_closed());
      return true;
    }
    if ((t = find(must_move_exclusively))) {
      bool others_run = find(is_running);
      if (others_run) stop_world();
      else start_exclusive(t);
      return others_run;
    }
  }
  if (!(plan.flags & RESUME_HOLD_OTHERS)) end_shields();
  if (watch_method() >= WATCH_PAGES && !pages_closed()) start_round_robin(is_ready, start_ready);
  else EACH_THREAD(each_one) if (is_ready(each_one)) start_ready(each_one);
  return false;
}

void advance(void) {
  static bool was_running;
  if (running && !was_running) renew_allowance();
  while (running && proceed()) continue;
  was_running = running;
  if (!stop_is_untold()) return;
  tend_terminal(); /* what the program wrote comes before its stop */
  announce_stop();
}

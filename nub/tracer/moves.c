/* Setting one thread going, in whichever way its state and the debugger's order call for. */
#include "moves.h"

#include <sched.h>

#include "../core/events.h"
#include "../core/follow.h"
#include "../core/filters.h"
#include "../core/traps.h"
#include "catches.h"
#include "linux.h"
#include "masks.h"
#include "pages.h"
#include "patch_moves.h"
#include "patches.h"
#include "sequences.h"
#include "signals.h"
#include "syscalls.h"
#include "threads.h"
#include "transfers.h"
#include "watch.h"

void resume_thread(struct thread *t, int request, int signal) {
  ptrace(request, t->id, 0, (long)signal);
  t->running = true; /* if that failed the thread was killed, and we shall hear of it */
}

void interrupt_thread(struct thread *t) {
  t->was_interrupted = true;
  ptrace(PTRACE_INTERRUPT, t->id, 0, 0);
}

/* A restart of a system call goes back an instruction, and so does not execute the one here. */
bool must_pass(struct thread *t) {
  word passed = t->pending.passed_trap;
  if (!passed || !trap_at(passed) || counter(t) != passed) return false;
  return !t->in_syscall && !is_restarting(t) && !t->pending.wait.is_short;
}

static bool must_step(const struct thread *t) {
  bool is_unprotected = watch_method() >= WATCH_PAGES && !pages_closed();
  return (!t->is_guest && is_stepping(t->number)) || t->pending.needs_open_pages ||
         is_unprotected || t->unarmed_steps;
}

bool steps_a_sequence(struct thread *t) { return must_step(t) && begins_sequence(t); }

/* Whether a thread that must pass a trap can do so by the copy of its instruction. */
bool has_detour(struct thread *t) {
  const struct hit_filter *filter = filter_at(t->pending.passed_trap);
  bool has_copy = filter && (filter->detour || is_patched(filter->address));
  return has_copy && !must_step(t) && !has_signal(t);
}

/* A call that the user makes is run even so. */
bool is_listener(const struct thread *t) { return t->is_job_stopped && !t->call_depth; }

/* With an interrupt pending, the thread stops again before it has executed anything. */
static void start_delivery(struct thread *t, int signal) {
  registers r;
  read_registers(t, &r); /* a new stack pointer at the next stop shows that a handler was entered */
  t->move = DELIVERY;
  interrupt_thread(t);
  resume_thread(t, PTRACE_CONT, signal);
}

/* The system call goes ahead, and is interrupted only once it waits. Some, such as a write to a
 * terminal, do nothing while an interrupt is pending, and frequent stops would starve them. */
void leave_syscall_stop(struct thread *t) {
  enum { PATIENCE_NS = 2000000 };
  if (!t->in_syscall) return start_delivery(t, 0);
  t->move = OBSERVED_RUN;
  resume_thread(t, PTRACE_SYSCALL, 0);
  word deadline = nanoseconds(CLOCK_MONOTONIC) + PATIENCE_NS;
  while (task_state(t->id) == 'R' && nanoseconds(CLOCK_MONOTONIC) < deadline) sched_yield();
  interrupt_thread(t);
}

static void start_listening(struct thread *t) {
  if (t->stop != INTERRUPT_STOP) return leave_syscall_stop(t);
  t->move = LISTENING;
  resume_thread(t, PTRACE_LISTEN, 0);
}

static void deliver_owed(struct thread *t, bool is_seen) {
  int signal = prepare_delivery(t);
  if (t->running) return;
  t->pending.passed_trap = 0;
  t->pending.is_shielded = false;
  if (is_seen || t->owes_mask) {
    spend_allowance();
    return start_delivery(t, signal);
  }
  t->move = FREE_RUN;
  t->pending.caught.has_begun = false;
  resume_thread(t, PTRACE_CONT, signal);
}

/* A system call is stepped from its entry to its exit. A hardware step over one would end in a
 * SIGTRAP that the call itself might have blocked, and would show in its registers. */
static int request_for_step(struct thread *t, bool is_exclusive) {
  t->move = at_syscall(t) ? OBSERVED_RUN : ONE_INSTRUCTION;
  if (t->move == OBSERVED_RUN) return PTRACE_SYSCALL;
  if (is_exclusive && t->number && begins_sequence(t)) {
    plant_sequence_exits(t);
    return PTRACE_CONT;
  }
#ifdef NO_HARDWARE_STEP
  if (!follower()) plant_follow(t->number, counter(t));
  return PTRACE_CONT;
#else
  return PTRACE_SINGLESTEP;
#endif
}

/* `is_exclusive` says that every other thread is held, and any trap under this one is lifted. */
void start_thread(struct thread *t, bool is_exclusive) {
  bool passes = must_pass(t), steps = is_exclusive || must_step(t);
  t->is_planned_step = !t->is_guest && is_stepping(t->number);
  t->is_sole_stepper = t->pending.caught.is_held = false;
  if (!(plan.flags & RESUME_HOLD_OTHERS)) t->pending.is_shielded = false;
  if (is_listener(t)) return start_listening(t);
  drop_if_discarded(t);
  if (t->in_syscall && has_signal(t)) return leave_syscall_stop(t);
  if (t->pending.owed.si_signo && !passes) return deliver_owed(t, steps || is_observed(t));
  if (t->needs_signal_path) return start_delivery(t, 0);
  if (t->pending.wait.is_short) start_remainder(t);

  int request;
  bool is_in_patch = enter_patch(t, passes);
  if (steps) {
    request = request_for_step(t, is_exclusive);
  } else {
    t->move = is_observed(t) ? OBSERVED_RUN : FREE_RUN;
    request = t->move == OBSERVED_RUN ? PTRACE_SYSCALL : PTRACE_CONT;
    t->in_detour = passes && !is_in_patch;
    if (t->in_detour) set_thread_counter(t, filter_at(t->pending.passed_trap)->detour);
    t->pending.passed_trap = 0;
  }
  /* A handler that ran between a hit and its instruction would make the thread meet the trap twice,
   * and a quick timer could keep a stepped thread from ever moving. A caught call is like a hit. */
  bool must_progress = steps && !t->in_syscall && (passes || t->quiet_steps);
  mask_for_move(t, must_progress || is_before_caught_call(t));
  if (t->move == FREE_RUN) {
    t->in_syscall = t->pending.caught.has_begun = false;
    t->pending.wait = (struct wait){0};
  }
  resume_thread(t, request, 0);
}

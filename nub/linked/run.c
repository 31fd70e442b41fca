/* Carries out the debugger's order to run: unparks threads, acts on their events, and passes traps.
 */
#include "linked.h"

/* The thread that is executing the instruction under a trap, which is out of memory meanwhile. */
static struct { struct thread *thread; word address; bool holds_others; } passing;

bool is_call_to_restart(const struct context *context) {
  return is_to_restart(context) && is_syscall_at(counter_of(context));
}

/* A handler that ran between a hit and its instruction would find the trap lifted and the other
 * threads held. */
static void put_off_signals(struct thread *t) {
  t->mask = read_set(t->context.mask);
  write_set(t->context.mask, t->mask | ~(FAULT_SIGNALS | UNUSED_FAULT));
  t->passes_first = true;
}

static void begin_step(struct thread *t) {
  t->stepping = true;
#ifdef STEP_FLAG
  FLAGS(&t->context) |= STEP_FLAG;
#else
  plant_follow(t->number, counter(t));
#endif
}

static void end_step(struct thread *t) {
  if (!t->stepping) return;
  if (follower() || passing.thread == t) host_hold();
  unplant_follow();
  if (passing.thread == t && trap_at(passing.address)) lift_trap(trap_at(passing.address), false);
  if (passing.thread == t) passing.thread = NULL;
  if (t->passes_first && is_parked(t)) write_set(t->context.mask, t->mask);
  t->stepping = t->passes_first = false;
#ifdef STEP_FLAG
  if (is_parked(t)) FLAGS(&t->context) &= ~STEP_FLAG;
#endif
}

void forget_passing(void) {
  unplant_follow();
  passing.thread = NULL;
}

void stop_moving(void) {
  host_hold();
  EACH_THREAD(t) if (is_parked(t)) end_step(t);
  for (size_t i = 0; i < trap_count; i++) lift_trap(&traps[i], false);
}

static void report(enum cause cause, struct thread *t) {
  stop_moving();
  struct stop stop = {.cause = cause, .thread = t->number};
  if (cause == BY_TRAP || cause == BY_STEP) t->pending.passed = counter(t);
  if (cause == BY_SIGNAL) {
    stop.signal = portable_signal(t->pending.owed);
    stop.code = t->pending.arrived.si_code;
    stop.address = (unsigned long)t->pending.arrived.si_addr;
  }
  record_stop(stop);
}

/* A step does not end in the nub's inner functions, unless it needs a follow set to go on. */
static bool steps_through(word pc) {
  return (host_abilities() & CAN_STEP) && is_nubs_code(pc) && !is_stand_in(pc) && !trap_at(pc);
}

static void react(struct thread *t) {
  enum event event = t->pending.event;
  if (event == TRAPPED && t->stepping && follower()) event = STEPPED;
  t->pending.event = NO_EVENT;
  /* Only a signal that was sent can come between a hit and its instruction. */
  bool is_before = passing.thread == t && counter(t) == passing.address && event == SIGNALLED;
  if (is_before && !is_fault(&t->pending.arrived)) t->pending.passed = passing.address;
  else if (t->stepping || event == TRAPPED) t->pending.passed = 0;
  end_step(t);
  if (event == SIGNALLED) {
    t->pending.owed = t->pending.arrived.si_signo;
    t->pending.forced = t->is_guest;
  }
  if (t->is_guest) {
    t->pending.passed = event == TRAPPED ? counter(t) : 0;
    return;
  }
  if (event == PAUSED) report(BY_PAUSE, t);
  if (event == TRAPPED && trap_at(counter(t))) report(BY_TRAP, t);
  /* A follow set is good for one instruction. */
  if (event == STEPPED && is_stepping(t->number) && !steps_through(counter(t)) &&
      (step_ends_at(counter(t)) || has_follow(t->number)))
    report(BY_STEP, t);
  if (event != SIGNALLED) return;
  if (!link_is_up() || !(policy.quiet & signal_bit(portable_signal(t->pending.owed))))
    report(BY_SIGNAL, t);
}

static bool may_run(const struct thread *t) {
  if (!is_parked(t)) return false;
  if (passing.thread && passing.holds_others) return t == passing.thread;
  return t->is_guest || t->number == plan.thread || !(plan.flags & RESUME_HOLD_OTHERS);
}

/* One that has met another thread's follow set waits until that is gone. */
static bool has_event(const struct thread *t) {
  return may_run(t) && t->pending.event &&
         (t->stepping || t->pending.event != TRAPPED || !is_only_follow(counter(t)));
}

static bool must_pass(const struct thread *t) {
  word passed = t->pending.passed;
  return passed && passed == counter(t) && trap_at(passed) && !t->stepping;
}

static void apply_policy(struct thread *t) {
  int owed = t->pending.owed;
  bool is_discarded = owed && (policy.discarded & signal_bit(portable_signal(owed)));
  if (is_discarded && !t->pending.forced) t->pending.owed = 0;
}

static void start(struct thread *t) {
  apply_policy(t);
  if (!t->stepping) t->pending.passed = 0;
  unpark(t);
}

/* Gives up after a second, since a call by the debugger may have installed a handler. */
static void await_death(void) {
  for (word deadline = milliseconds() + 1000; !is_dying() && milliseconds() < deadline;)
    await_bell(10);
}

/* A thread that is about to end the program goes alone: the others would not have run again. */
static bool starts_killer(void) {
  EACH_THREAD(t) {
    if (!may_run(t) || t->pending.event || t->stepping) continue;
    apply_policy(t);
    if (!t->pending.kills || !is_owed_arrival(t)) continue;
    t->pending.kills = false;
    start(t);
    return true;
  }
  return false;
}

void release_threads(void) {
  plan = (struct motion){0};
  EACH_THREAD(t) {
    t->wanted = false;
    if (!is_parked(t)) continue;
    apply_policy(t);
    if (t->pending.event == SIGNALLED) {
      t->pending.owed = t->pending.arrived.si_signo;
      t->pending.forced = true;
    }
    t->pending.event = NO_EVENT;
    t->pending.passed = 0;
  }
  if (!is_dying() && starts_killer()) await_death();
  EACH_THREAD(t) if (is_parked(t) && !t->pending.event) unpark(t);
}

static void begin_passing(struct thread *t) {
  host_hold();
  bool is_syscall = is_syscall_at(counter(t));
  lift_trap(trap_at(counter(t)), true);
  /* A guest may exec, and has no follow set. Its trap goes back at the next stop. */
  if (t->is_guest && (is_syscall || !(host_abilities() & CAN_STEP))) {
    t->pending.passed = 0;
    return;
  }
  /* A system call may wait for the others, or for a signal, so neither can be held meanwhile. */
  passing.holds_others = !is_syscall;
  passing.thread = t;
  passing.address = counter(t);
  if (!is_syscall) put_off_signals(t);
  begin_step(t);
}

/* Does one thing towards the plan; false when there is only waiting left. */
static bool proceed(void) {
  EACH_THREAD(t) {
    if (!has_event(t)) continue;
    react(t);
    return true;
  }
  EACH_THREAD(t) if (t->stepping && has_ended(t)) end_step(t);
  if (interrupted) {
    host_hold();
    struct thread *chosen = parked_thread(plan.thread);
    EACH_THREAD(t) if (has_event(t)) return true;
    EACH_THREAD(t) if (!chosen && is_parked(t) && t->number) chosen = t;
    if (chosen) {
      report(BY_INTERRUPT, chosen);
      return true;
    }
  }
  if (starts_killer()) {
    await_death();
    return !is_dying();
  }
  EACH_THREAD(t) {
    if (!may_run(t) || t->pending.event || passing.thread || follower()) continue;
    if (must_pass(t)) begin_passing(t);
  }
  struct thread *stepper = plan.flags & RESUME_STEP ? parked_thread(plan.thread) : NULL;
  if (stepper && may_run(stepper) && !stepper->stepping && !follower()) begin_step(stepper);
  EACH_THREAD(t) {
    bool waits = t->pending.event || must_pass(t) || (t == stepper && !t->stepping);
    if (may_run(t) && !waits) start(t);
  }
  return false;
}

void advance(void) {
  while (running && proceed()) continue;
}

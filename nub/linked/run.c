/* Carries out the debugger's order to run: unparks threads, acts on their news, and passes traps.
 */
#include "linked.h"

/* The thread that is executing the instruction under a trap, which is out of memory meanwhile. */
static struct { struct thread *thread; word address; bool alone; } passing;

static bool at_syscall(const struct thread *t) {
  char code[sizeof SYSCALL_INSTRUCTION - 1];
  bool is_same = fetch_untrapped(counter(t), (byte *)code, sizeof code) == sizeof code;
  for (size_t i = 0; i < sizeof code; i++) is_same &= code[i] == SYSCALL_INSTRUCTION[i];
  return is_same;
}

/* A handler that ran between a hit and its instruction would make the thread meet the trap twice.
 */
static void put_off_signals(struct thread *t) {
  enum { BITS = 8 * sizeof(long) };
  copy_bytes(t->mask, t->context.mask, 8);
  for (int n = 0; n < 64; n++)
    if (!is_owned(n + 1)) t->context.mask[n / BITS] |= 1ul << n % BITS;
  t->masked = true;
}

static void begin_step(struct thread *t) {
  t->stepping = true;
  if (!at_syscall(t) && !t->now.owed) put_off_signals(t);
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
  if (t->masked) copy_bytes(t->context.mask, t->mask, 8);
  t->stepping = t->masked = false;
#ifdef STEP_FLAG
  FLAGS(&t->context) &= ~STEP_FLAG;
#endif
}

void stop_moving(void) {
  host_hold();
  EACH_THREAD(t) if (is_parked(t)) end_step(t);
  for (size_t i = 0; i < trap_count; i++) lift_trap(&traps[i], false);
}

static void report(enum cause cause, struct thread *t) {
  stop_moving();
  struct stop stop = {.cause = cause, .thread = t->number};
  if (cause == BY_TRAP || cause == BY_STEP) t->now.passed = counter(t);
  if (cause == BY_SIGNAL) {
    stop.signal = portable_signal(t->now.owed);
    stop.code = t->now.arrived.si_code;
    stop.address = (unsigned long)t->now.arrived.si_addr;
  }
  record_stop(stop);
}

static void react(struct thread *t) {
  enum news news = t->now.news == TRAPPED && t->stepping && follower() ? STEPPED : t->now.news;
  t->now.news = NO_NEWS;
  t->now.passed = 0;
  end_step(t);
  if (news == PAUSED) report(BY_PAUSE, t);
  if (news == TRAPPED && trap_at(counter(t))) report(BY_TRAP, t);
  /* A follow set is good for one instruction. */
  if (news == STEPPED && is_stepping(t->number) &&
      (step_ends_at(counter(t)) || has_follow(t->number)))
    report(BY_STEP, t);
  if (news != SIGNALLED) return;
  t->now.owed = t->now.arrived.si_signo;
  t->now.forced = false;
  if (!link_is_up() || !(policy.quiet & signal_bit(portable_signal(t->now.owed))))
    report(BY_SIGNAL, t);
}

static bool may_run(const struct thread *t) {
  if (!is_parked(t)) return false;
  if (passing.thread && passing.alone) return t == passing.thread;
  return t->number == plan.thread || !(plan.flags & RESUME_ALONE);
}

/* One that has met another thread's follow set waits until that is gone. */
static bool has_news(const struct thread *t) {
  return may_run(t) && t->now.news &&
         (t->stepping || t->now.news != TRAPPED || !is_only_follow(counter(t)));
}

static bool must_pass(const struct thread *t) {
  return t->now.passed && t->now.passed == counter(t) && trap_at(t->now.passed) && !t->stepping;
}

static void start(struct thread *t) {
  bool is_discarded = t->now.owed && policy.discarded & signal_bit(portable_signal(t->now.owed));
  if (is_discarded && !t->now.forced) t->now.owed = 0;
  if (!t->stepping) t->now.passed = 0;
  unpark(t);
}

/* Does one thing towards the plan; false when there is only waiting left. */
static bool proceed(void) {
  EACH_THREAD(t) if (has_news(t)) return react(t), true;
  if (interrupted) {
    host_hold();
    struct thread *chosen = parked_thread(plan.thread);
    EACH_THREAD(t) if (has_news(t)) return true;
    EACH_THREAD(t) if (!chosen && is_parked(t)) chosen = t;
    if (chosen) return report(BY_INTERRUPT, chosen), true;
  }
  EACH_THREAD(t) {
    if (!may_run(t) || t->now.news || passing.thread || follower()) continue;
    if (must_pass(t)) {
      host_hold();
      /* A system call may wait for the others, so they cannot be held until it ends. */
      passing.alone = !at_syscall(t);
      passing.thread = t;
      lift_trap(trap_at(passing.address = counter(t)), true);
      begin_step(t);
    }
  }
  struct thread *stepper = plan.flags & RESUME_STEP ? parked_thread(plan.thread) : NULL;
  if (stepper && may_run(stepper) && !stepper->stepping && !follower()) begin_step(stepper);
  EACH_THREAD(t) {
    bool waits = t->now.news || must_pass(t) || (t == stepper && !t->stepping);
    if (may_run(t) && !waits) start(t);
  }
  return false;
}

void advance(void) {
  while (running && proceed()) continue;
}

/* Carries out the debugger's order to run: starts threads, acts on their news, passes traps,
 * and reports the first thing that the debugger must hear of. */
#include "tracer.h"

#include <sys/syscall.h>

/* While one thread executes the instruction under a trap, all others are held (Appendix A of the
 * thesis shows the hit that is lost otherwise). The same goes for a write to a guarded page. */
static struct { word thread, lifted; } solo;

enum state host_state(void) {
  if (!program.id || program.ended) return program.id ? HAS_ENDED : NO_PROGRAM;
  return running ? IS_RUNNING : IS_STOPPED;
}

static bool is_stepper(const struct thread *t) { return is_stepping(t->number); }

static bool may_run(const struct thread *t) {
  if (vforking_thread()) return t == vforking_thread();
  if (solo.thread) return t->number == solo.thread;
  return t->number == plan.thread || !(plan.flags & RESUME_ALONE);
}

static bool must_pass(const struct thread *t) {
  return t->now.passed && trap_at(t->now.passed) && counter(t) == t->now.passed;
}

static void end_solo(void) {
  struct trap *trap = solo.lifted ? trap_at(solo.lifted) : NULL;
  if (trap) lift_trap(trap, false);
  unplant_follow();
  solo.thread = solo.lifted = 0;
}

static void begin_solo(struct thread *t) {
  solo.thread = t->number;
  if (!must_pass(t)) return;
  solo.lifted = t->now.passed;
  lift_trap(trap_at(solo.lifted), true);
}

void report(enum cause cause, struct thread *t) {
  word number = t->number;
  stop_world();
  end_solo();
  EACH_THREAD(other) restore_signals(other);
  /* Another thread may have ended the process meanwhile, or replaced it. */
  if (!(t = thread_by_number(number))) return;
  bool arrives = cause == BY_TRAP || cause == BY_STEP || cause == BY_WATCH;
  if (arrives) t->now.passed = counter(t);
  siginfo_t signal = cause == BY_SIGNAL ? t->now.owed : (siginfo_t){0};
  bool changed = watched_changed() || cause == BY_WATCH;
  record_stop((struct stop){cause, number, signal.si_signo, signal.si_code,
                            (uintptr_t)signal.si_addr, changed});
}

static void finish_move(struct thread *t) {
  if (solo.thread == t->number) end_solo();
  restore_signals(t);
  t->now.passed = 0;
  t->now.opens = false;
}

static void on_step(struct thread *t) {
  finish_move(t);
  if (!is_anothers_turn(t) && watched_changed()) return report(BY_WATCH, t);
  if (is_stepper(t) && (step_ends_at(counter(t)) || has_follow(t->number))) report(BY_STEP, t);
}

static bool is_fault(const siginfo_t *info) {
  int n = info->si_signo;
  return n == SIGSEGV || n == SIGBUS || n == SIGILL || n == SIGFPE || n == SIGTRAP || n == SIGSYS;
}

/* A signal that came between a reported hit and its instruction would make the thread meet the
 * trap twice, and a quick timer could keep a step from ever moving. So the instruction goes
 * first: a signal that is blocked when we inject it goes back on the kernel's queue, intact. */
static bool put_off(struct thread *t) {
  const siginfo_t *info = &t->now.arrived;
  if (is_fault(info) || info->si_signo == SIGSTOP || !t->deliverable) return false;
  if (!must_pass(t) && (!is_stepper(t) || t->put_off || at_syscall(t))) return false;
  put_off_signals(t);
  return t->put_off = true;
}

static void on_signal(struct thread *t) {
  const siginfo_t *info = &t->now.arrived;
  word bit = signal_bit(info->si_signo);
  if (is_guard_fault(info)) {
    t->now.opens = true;
    if (solo.thread == t->number) end_solo();
    return;
  }
  t->now.owed = *info;
  if ((t->now.forced = put_off(t))) return;
  t->put_off = false;
  finish_move(t);
  t->now.forced = t->expected & bit;
  t->expected &= ~bit;
  if (!t->now.forced && (!(policy.quiet & bit) || is_stepper(t))) report(BY_SIGNAL, t);
}

static void on_syscall(struct thread *t) {
  bool was_open = !pages_closed();
  finish_move(t);
  if (was_open || !syscall_may_write(t)) return;
  undo_syscall_entry(t);
  t->now.opens = true;
}

/* A hit that a guard deals with costs one stop, if the instruction has a copy out of line. */
static void on_trap(struct thread *t) {
  registers r;
  if (follower() == t->number) return on_step(t);
  if (!read_registers(t, &r) || !trap_at(PC(&r))) return;
  struct guard *guard = is_stepper(t) ? NULL : guard_at(PC(&r));
  if (!guard || !guard_lets_pass(guard, t->number, (struct block){(byte *)&r, sizeof r}))
    return report(BY_TRAP, t);
  t->now.passed = PC(&r);
  if (!guard->detour || watch_method() != WATCH_NOTHING) return;
  t->now.passed = 0;
  PC(&r) = guard->detour;
  write_registers(t, &r);
}

static void react(struct thread *t) {
  enum news news = t->now.news;
  t->now.news = NO_NEWS;
  switch (news) {
  case TRAPPED:
    on_trap(t);
    break;
  case STEPPED: on_step(t); break;
  case SIGNALLED: on_signal(t); break;
  case IN_SYSCALL: on_syscall(t); break;
  case EXECED: report(BY_EXEC, t); break;
  default:
    t->now.news = news;
    if (follow_fork(t)) report(BY_FORK, program.threads[0]);
  }
}

static int signal_to_deliver(struct thread *t) {
  int signal = t->now.owed.si_signo;
  if (!signal || (solo.lifted && !t->masked)) return 0;
  if (!t->now.forced && (policy.discarded & signal_bit(signal))) signal = 0;
  else if (t->deliverable) ptrace(PTRACE_SETSIGINFO, t->id, 0, &t->now.owed);
  else if (syscall(SYS_tgkill, program.id, t->id, signal) == 0) t->expected |= signal_bit(signal);
  t->now.owed.si_signo = 0;
  return t->deliverable ? signal : 0;
}

static void start(struct thread *t) {
  bool guarding = watch_method() >= WATCH_PAGES;
  bool step = is_stepper(t) || solo.thread == t->number || t->now.opens || t->masked ||
              (guarding && !pages_closed());
  int request = step ? PTRACE_SINGLESTEP : guarding ? PTRACE_SYSCALL : PTRACE_CONT;
  /* A system call may wait for the held threads, so it has passed once it is under way. */
  if (solo.thread == t->number && !vforking_thread() && at_syscall(t)) request = PTRACE_SYSCALL;
  if (!solo.thread && !step) t->now.passed = 0;
#ifdef NO_HARDWARE_STEP
  if (step && !follower()) plant_follow(t->number, counter(t));
  request = PTRACE_CONT;
#endif
  t->stepping = request == PTRACE_SINGLESTEP;
  t->entering = t->has_turn = false;
  ptrace(request, t->id, 0, (long)signal_to_deliver(t));
  t->running = true; /* if that failed the thread was killed, and we shall hear of it */
}

static bool is_ready(const struct thread *t) { return !t->running && may_run(t); }

static bool has_news(const struct thread *t) { return t->now.news && is_ready(t); }

static bool needs_solo(const struct thread *t) {
  if (!is_ready(t)) return false;
  if (is_stepper(t) && has_follow(t->number)) return true;
  return must_pass(t) || (t->now.opens && !at_syscall(t));
}

/* The kernel, too, writes for a thread: a signal's frame, or the results of a stepped call. */
static bool needs_open_pages(struct thread *t) {
  if (!may_run(t)) return false;
  if (!t->running && (t->now.owed.si_signo || (is_stepper(t) && at_syscall(t))))
    t->now.opens = true;
  return t->now.opens;
}

static struct thread *find(bool test(const struct thread *)) {
  EACH_THREAD(t) if (test(t)) return t;
  return NULL;
}

static bool is_running(const struct thread *t) { return t->running; }

static bool pages_should_close(void) {
  bool open = false;
  EACH_THREAD(t) open |= needs_open_pages(t);
  return !open && pages_can_close();
}

/* Does one thing towards the plan; false when there is only waiting left. */
static bool proceed(void) {
  struct thread *t;
  if (program.thread_count == 0) return false;
  if (solo.thread && !thread_by_number(solo.thread)) end_solo();
  if (plan.flags && !thread_by_number(plan.thread)) {
    /* The thread being stepped has ended. If the process is ending too, say only that. */
    stop_world();
    plan.flags = 0;
    registers r;
    if (program.thread_count && read_registers(program.threads[0], &r))
      report(BY_LOSS, program.threads[0]);
    return true;
  }
  if ((t = find(has_news))) {
    react(t);
    return true;
  }
  if (interrupted && !vforking_thread()) {
    t = thread_by_number(plan.thread);
    report(BY_INTERRUPT, t ? t : program.threads[0]);
    return true;
  }
  if (!solo.thread && !vforking_thread()) {
    bool flip = watch_method() >= WATCH_PAGES && pages_should_close() != pages_closed();
    if (flip || (t = find(needs_solo))) {
      if (find(is_running)) stop_world();
      else if (flip) set_pages_closed(!pages_closed());
      else begin_solo(t);
      return true;
    }
  }
  if (watch_method() >= WATCH_PAGES && !pages_closed()) start_in_turns(is_ready, start);
  else EACH_THREAD(each_one) if (is_ready(each_one)) start(each_one);
  return false;
}

void advance(void) {
  while (running && proceed()) continue;
  if (!stop_is_untold()) return;
  tend_terminal(); /* what the program wrote comes before its stop */
  announce_stop();
}

/* The nub's signal handler: what a signal means, and whether its thread must wait for the server.
 *
 * It runs with every signal blocked, on the thread's spare stack, and calls nothing of the C
 * library's, which may hold traps. */
#include "linked.h"

static int pausing;

static bool is_trap_signal(const siginfo_t *info) {
  return info->si_signo == TRAP_SIGNAL && is_fault(info);
}

static bool is_end_of_step(const siginfo_t *info) {
  bool has_steps_code = info->si_code == TRAP_TRACE || info->si_code == TRAP_BRKPT;
  return (host_abilities() & CAN_STEP) && is_trap_signal(info) && has_steps_code;
}

/* The debugger's trap that a thread has met. Under one that is lifted, the program has its own. */
static struct trap *trap_met(const struct thread *t, const struct frame *frame) {
  if (!is_trap_signal(frame->info) || is_end_of_step(frame->info)) return NULL;
  struct trap *trap = trap_at(counter_of(&frame->context) - TRAP_ADVANCE);
  return trap && trap->lifted && t && t->stepping ? NULL : trap;
}

static void back_up(const struct context *context) {
  set_counter(context, counter_of(context) - TRAP_ADVANCE);
}

/* Two things may be left behind: a trap that was removed after a thread met it, as in a forked
 * child; and the flag for a step that the server is not waiting for. */
static bool is_left_over(const struct thread *t, const struct frame *frame) {
#ifdef STEP_FLAG
  const struct context *context = &frame->context;
  if (!has_had_server || !is_trap_signal(frame->info)) return false;
  if (is_end_of_step(frame->info)) {
    if (t && t->stepping) return false;
    FLAGS(context) &= ~STEP_FLAG;
    return true;
  }
  byte code[2] = {0};
  host_read(counter_of(context) - 1, code + 1, 1);
  host_read(counter_of(context) - 2, code, 1);
  if (frame->info->si_code != SI_KERNEL || ends_in_trap(code)) return false;
  if (trap_at(counter_of(context) - 1)) return false;
  back_up(context);
  return true;
#else
  (void)t;
  (void)frame;
  return false;
#endif
}

/* The quick way past a trap: no other thread is troubled, the server included. */
static bool passes_by(struct thread *t, const struct context *context) {
  struct hit_filter *filter = filter_at(counter_of(context));
  struct block registers = {context->general.bytes, context->general.length};
  if (!filter || !filter->detour || !t->number || t->stepping) return false;
  bool was_quiet = !has_passes();
  word count = filter->count;
  if (!filter_lets_pass(filter, t->number, registers)) return false;
  t->was_counted = filter->count != count;
  set_counter(context, filter->detour);
  if (was_quiet && has_passes()) wake_server();
  return true;
}

/* Nobody is to see a thread in a detour. If it has yet to pass, it may simply meet the trap again,
 * unless that would count one hit twice: then the server must take it past, and this is true. */
static bool come_back_in_line(struct thread *t, const struct context *context, siginfo_t *info) {
  bool is_before;
  word pc = counter_of(context), real = leave_detour(pc, &is_before);
  if (real == pc) return false;
  set_counter(context, real);
  if (is_fault(info) && (unsigned long)info->si_addr == pc)
    info->si_addr = (void *)(unsigned long)real;
  if (!is_before || !t->was_counted || is_fault(info)) return false;
  t->pending.passed = real;
  return true;
}

/* A call by the debugger writes below the stack pointer, where the handler of a thread with no
 * spare stack is. Such a thread is given one, and meets its signal again. */
static bool moves_to_spare(const struct thread *t, const struct frame *frame) {
  stack_t *alternate = alternate_stack_of(frame->info, frame->ucontext);
  const siginfo_t *info = frame->info;
  struct spare *spare = !t->is_guest && !alternate->ss_size ? take_spare() : NULL;
  if (!spare) return false;
  *alternate = own_spare(spare);
  if (trap_met(t, frame)) back_up(&frame->context);
  else if (!is_fault(info) || !is_emulated()) send_again(info);
  return true;
}

/* A blocked call that the nub broke into is made again. But a signal that came meanwhile would have
 * ended it, if its handler does not restart calls. */
static void take_interrupting_signal(const struct frame *frame) {
  const struct context *context = &frame->context;
  unsigned long set[4] = {0};
  SYS(rt_sigpending, set, KERNEL_SET_SIZE);
  word pending = read_set(set) & ~program_mask(read_set(context->mask)) & ~CORE_SIGNALS;
  pending &= ~(BIT(HOLD_SIGNAL) | BIT(SCOPE_SIGNAL));
  for (int signal = 1; pending && signal <= SIGNAL_LIMIT; signal++) {
    if (!(pending & BIT(signal))) continue;
    struct action action = program_action(signal);
    if (has_handler(&action)) end_pause();
    if (!interrupts_calls(signal) || !is_call_to_restart(context)) continue;
    const long no_time[2] = {0};
    siginfo_t info;
    write_set(set, BIT(signal));
    if (SYS(rt_sigtimedwait, set, &info, no_time, KERNEL_SET_SIZE) != signal) continue;
    interrupt_call(context);
    return deliver(frame, &info);
  }
}

/* Waits for the server, and then takes the signal that it is owed. */
static void wait_and_go_on(struct thread *t, const struct frame *frame) {
  const struct context *context = &frame->context;
  t->context = *context;
  t->parked_by = frame->info;
  park(t);
  while (t->stepping && (!t->pending.owed || t->passes_first) && steps_by_emulation(context)) {
    t->pending.event = STEPPED;
    park(t);
  }
  release_kept_trap(program_mask(read_set(context->mask)));
  siginfo_t info = t->pending.arrived;
  int owed = t->passes_first ? 0 : t->pending.owed;
  if (owed) t->pending.owed = t->pending.arrived.si_signo = 0;
  if (owed && info.si_signo == owed) return deliver(frame, &info);
  if (owed) SYS(tgkill, SYS(getpid), t->id, owed);
  if (!t->stepping) take_interrupting_signal(frame);
}

static void on_trap(struct thread *t, const struct frame *frame) {
  back_up(&frame->context);
  if (passes_by(t, &frame->context)) return;
  t->pending.event = TRAPPED;
  wait_and_go_on(t, frame);
}

/* A step does one repetition of a string instruction, and passing a trap must do them all. */
static void on_step(struct thread *t, const struct frame *frame) {
#ifdef is_repeated
  byte code[8];
  word pc = counter_of(&frame->context);
  const struct trap *trap = t->passes_first ? trap_at(pc) : NULL;
  if (trap && trap->lifted && is_repeated(code, host_read(pc, code, sizeof code))) return;
#endif
  t->pending.event = STEPPED;
  wait_and_go_on(t, frame);
}

static void on_hold(struct thread *t, const struct frame *frame) {
  if (t->id == pausing) {
    pausing = 0;
    t->pending.event = PAUSED;
  } else if (!answer_hold(t, &frame->context)) return;
  come_back_in_line(t, &frame->context, frame->info);
  wait_and_go_on(t, frame);
}

static bool is_event(const struct thread *t, int signal, enum fate fate) {
  if (fate == IS_BLOCKED || !(BIT(signal) & CORE_SIGNALS)) return false;
  /* A fault ends the step in which it comes, which the server must hear of. */
  return fate == IS_FATAL || t->stepping || (owner_process && link_is_up());
}

static void on_signal(struct thread *t, const struct frame *frame, siginfo_t *info) {
  bool must_pass = come_back_in_line(t, &frame->context, info);
  enum fate fate = fate_of(frame, info);
  bool has_event = is_event(t, info->si_signo, fate);
  if (!has_event && interrupts_calls(info->si_signo)) t->pending.was_interrupted = true;
  if (!has_event && !must_pass) return deliver(frame, info);
  if (is_owed_arrival(t)) send_again(&t->pending.arrived);
  t->pending.arrived = *info;
  t->pending.event = has_event ? SIGNALLED : NO_EVENT;
  t->pending.owed = has_event ? 0 : info->si_signo;
  t->pending.forced = !has_event;
  t->pending.kills = fate == IS_FATAL && !t->is_guest;
  wait_and_go_on(t, frame);
}

/* With no server, only a pause or a signal that would kill is of interest. A guest has the server's
 * help only if it shares the server's memory. */
static struct thread *thread_to_serve(const struct frame *frame, siginfo_t *info) {
  bool is_ours = !is_guest();
  bool is_served = owner_process && (is_ours || guest_shares_memory());
  if (!is_served && !is_ours) return NULL;
  if (!is_served && !(is_from_nub(info) ? pausing : fate_of(frame, info) == IS_FATAL)) return NULL;
  struct thread *t = thread_for(SYS(gettid));
  if (t) t->is_guest = !is_ours;
  return t;
}

static void handle_unserved(const struct frame *frame, siginfo_t *info) {
  struct trap *trap = trap_met(NULL, frame);
  if (trap) {
    lift_trap(trap, true);
    back_up(&frame->context);
  } else if (!is_from_nub(info)) deliver(frame, info);
}

/* The mask may have been set where the nub could not see, as in the C library's own threads. */
static void unblock_faults(const struct context *context) {
  word mask = read_set(context->mask);
  if (mask & FAULT_SIGNALS)
    write_set(context->mask, kernel_mask(program_mask(mask), mask, FROM_NOW_ON));
}

static void handle(const struct frame *frame) {
  siginfo_t *info = frame->info;
  keep_pause(&frame->context);
  if (is_from_nub(info) && info->si_signo == SCOPE_SIGNAL) {
    if (!has_returned_to_abort(&frame->context)) return;
    reset_action(SIGABRT);
    *info = (siginfo_t){.si_signo = SIGABRT, .si_code = SI_TKILL};
    info->si_pid = SYS(getpid);
  }
  leave_stub(&frame->context);
  struct thread *t = thread_to_serve(frame, info);
  if (is_left_over(t, frame)) {
    if (t && t->wanted && is_end_of_step(info)) on_hold(t, frame);
    return;
  }
  if (!t) return handle_unserved(frame, info);
  bool may_wait = is_from_nub(info) || (BIT(info->si_signo) & CORE_SIGNALS);
  if (may_wait && moves_to_spare(t, frame)) return;
  if (is_from_nub(info)) {
    unblock_faults(&frame->context);
    on_hold(t, frame);
  } else if (trap_met(t, frame)) on_trap(t, frame);
  else if (t->stepping && is_end_of_step(info)) on_step(t, frame);
  else on_signal(t, frame, info);
}

void ldb_handler(int signal, siginfo_t *info, void *ucontext) {
  struct frame frame = {info, ucontext, context_of(info, ucontext),
                        (unsigned long)__builtin_return_address(0)};
  (void)signal;
  handle(&frame);
  leave_context(&frame.context);
}

EXPORTED __attribute__((noinline)) void ldb_pause(void) {
  borrow_signal(HOLD_SIGNAL);
  pausing = SYS(gettid);
  send_from_nub(pausing, HOLD_SIGNAL);
}

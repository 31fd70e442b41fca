/* Doing with a signal what the kernel would have done, had the nub not been in front. */
#include "linked.h"

/* Only a signal that is hidden from the kernel's mask can arrive while the program blocks it. */
static bool is_blocked(const struct frame *frame, int signal) {
  return needs_translation(BIT(signal)) && (mask_in_force(&frame->context) & BIT(signal));
}

bool is_from_nub(const siginfo_t *info) {
  return (info->si_signo == HOLD_SIGNAL || info->si_signo == SCOPE_SIGNAL) &&
         info->si_code == SI_QUEUE && info->si_uid == NUB_SENDER;
}

/* QEMU would take a fault's siginfo for a fault of its own. */
void send_again(const siginfo_t *info) {
  long process = SYS(getpid), thread = SYS(gettid);
  if ((is_fault(info) && is_emulated()) ||
      SYS(rt_tgsigqueueinfo, process, thread, info->si_signo, info) != 0)
    SYS(tgkill, process, thread, info->si_signo);
}

enum fate fate_of(const struct frame *frame, siginfo_t *info) {
  int signal = info->si_signo;
  struct action action = program_action(signal);
  bool is_shut_out = is_blocked(frame, signal), is_forced = is_fault(info);
  if (is_abort(&frame->context, info)) {
    is_forced = true;
#ifdef __GLIBC__
    is_shut_out = false;
#endif
  }
  if (is_forced && (is_shut_out || !has_handler(&action))) return IS_FATAL;
  if (is_shut_out) return IS_BLOCKED;
  if (action.handler == (unsigned long)SIG_IGN) return IS_IGNORED;
  if (!has_handler(&action)) return BIT(signal) & CORE_SIGNALS ? IS_FATAL : IS_KERNELS;
  if (place_frame(frame, &action)) return IS_HANDLED;
  /* A frame that cannot be built is itself a fault. */
  if (signal == SIGSEGV) return IS_FATAL;
  *info = (siginfo_t){.si_signo = SIGSEGV, .si_code = SI_KERNEL};
  return fate_of(frame, info);
}

/* The signal comes again as the nub's handler returns, so a core shows where it first did. Nothing
 * may come before it, least of all an order to park. */
static void die(const struct frame *frame, const siginfo_t *info) {
  announce_ending(0, info->si_signo);
  set_kernel_default(info->si_signo);
  write_set(frame->context.mask, ~BIT(info->si_signo));
  send_again(info);
}

static void run_handler(const struct frame *frame, const siginfo_t *info) {
  const struct context *context = &frame->context;
  int signal = info->si_signo;
  struct action action = program_action(signal);
  /* Another thread has just changed the action. */
  if (!has_handler(&action)) return send_again(info);
  word mask = mask_in_force(context) | read_set(action.mask);
  if (!(action.flags & SA_NODEFER)) mask |= BIT(signal);
  if (action.flags & SA_RESETHAND) reset_action(signal);
  end_pause();
  bool aborts = is_abort(context, info);
  if (aborts) await_aborts_handler(context);
  enum duration duration = aborts ? FOR_ABORTS_HANDLER : FOR_A_HANDLER;
  enter_handler(frame, info, &action, kernel_mask(mask, read_set(context->mask), duration));
}

void deliver(const struct frame *frame, siginfo_t *info) {
  switch (fate_of(frame, info)) {
  case IS_IGNORED: return;
  case IS_BLOCKED: return keep_pending(&frame->context, info);
  case IS_HANDLED: return run_handler(frame, info);
  case IS_FATAL: return die(frame, info);
  case IS_KERNELS: set_kernel_default(info->si_signo); return send_again(info);
  }
}

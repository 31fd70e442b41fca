/* sigaction, its older forms, and sigaltstack. The C library makes the older forms of calls that
 * the nub cannot see, so it has its own. */
#include "libc.h"

/* Signals for which siginterrupt has turned restarting off. Only glibc's `signal` remembers. */
static word interrupting;

static bool is_signal(int number) { return number >= 1 && number <= SIGNAL_LIMIT; }

STAND_IN(int, sigaction, (int number, const struct sigaction *given, struct sigaction *old)) {
  return change_action(number, given, old);
}

static sighandler_t set_handler(int number, sighandler_t handler, int flags, word mask) {
  struct sigaction action = {.sa_handler = handler, .sa_flags = flags}, old;
  write_set(&action.sa_mask, mask);
  if (handler == SIG_ERR) {
    errno = EINVAL;
    return SIG_ERR;
  }
  return change_action(number, &action, &old) == 0 ? old.sa_handler : SIG_ERR;
}

static sighandler_t set_lasting_handler(int number, sighandler_t handler) {
#ifdef __GLIBC__
  word itself = is_signal(number) ? BIT(number) : 0;
#else
  word itself = 0;
#endif
  return set_handler(number, handler, interrupting & itself ? 0 : SA_RESTART, itself);
}

STAND_IN(sighandler_t, signal, (int number, sighandler_t handler)) {
  return set_lasting_handler(number, handler);
}

STAND_IN(sighandler_t, bsd_signal, (int number, sighandler_t handler)) {
  return set_lasting_handler(number, handler);
}

#ifdef __GLIBC__
/* What glibc makes of `signal` in strict ISO C. */
STAND_IN(sighandler_t, __sysv_signal, (int number, sighandler_t handler)) {
  return set_handler(number, handler, SA_RESETHAND | SA_NODEFER | SA_INTERRUPT, 0);
}

STAND_IN(sighandler_t, sysv_signal, (int number, sighandler_t handler)) {
  return set_handler(number, handler, SA_RESETHAND | SA_NODEFER | SA_INTERRUPT, 0);
}
#endif

STAND_IN(int, sigignore, (int number)) {
  return set_handler(number, SIG_IGN, 0, 0) == SIG_ERR ? -1 : 0;
}

STAND_IN(int, siginterrupt, (int number, int interrupts)) {
  struct sigaction action;
  if (change_action(number, NULL, &action) != 0) return -1;
  action.sa_flags = interrupts ? action.sa_flags & ~SA_RESTART : action.sa_flags | SA_RESTART;
  if (is_signal(number))
    interrupting = interrupts ? interrupting | BIT(number) : interrupting & ~BIT(number);
  return change_action(number, &action, NULL);
}

STAND_IN(sighandler_t, sigset, (int number, sighandler_t handler)) {
  struct sigaction action = {.sa_handler = handler}, old;
  sigset_t one = {0}, before;
  bool holds = handler == SIG_HOLD;
  if (sigaddset(&one, number) != 0 || change_action(number, holds ? NULL : &action, &old) != 0)
    return SIG_ERR;
  sigprocmask(holds ? SIG_BLOCK : SIG_UNBLOCK, &one, &before);
  return sigismember(&before, number) ? SIG_HOLD : old.sa_handler;
}

static stack_t reported_stack(stack_t kernels, unsigned long sp) {
  if (!is_spare(&kernels)) return kernels;
  stack_t stack = program_stack;
  stack.ss_flags = stack.ss_size ? 0 : SS_DISABLE;
  if (is_within(&stack, sp)) stack.ss_flags = SS_ONSTACK;
  return stack;
}

/* The kernel is given the program's stack for a moment, to say whether it will do. It keeps one
 * that disarms itself, since only it knows when to arm that again. */
STAND_IN(int, sigaltstack, (const stack_t *given, stack_t *old)) {
  if (!is_active || (given && is_guest())) return REAL(sigaltstack)(given, old);
  stack_t before;
  SYS(sigaltstack, NULL, &before);
  before = reported_stack(before, (unsigned long)&before);
  if (given) {
    if (before.ss_flags & SS_ONSTACK) return fail_with(EPERM);
    if (REAL(sigaltstack)(given, NULL) != 0) return -1;
    bool is_disabled = given->ss_flags & SS_DISABLE;
    bool is_kernels = !is_disabled && (given->ss_flags & DISARMS_ITSELF);
    program_stack = is_disabled || is_kernels ? (stack_t){0} : *given;
    if (!is_kernels) ensure_spare();
  }
  if (old) *old = before;
  return 0;
}

/* What is to be done with each signal. The kernel holds the program's own action wherever it can.
 * Where it holds the nub's instead, the program's is in a table here. */
#include "libc.h"

/* The flag by which the C library says where a handler returns to. */
enum { HAS_RESTORER = 0x04000000 };

/* The flags that the kernel acts on before any handler runs. */
enum { KERNELS_FLAGS = SA_RESTART | SA_NOCLDSTOP | SA_NOCLDWAIT };

static struct action actions[SIGNAL_LIMIT + 1];
/* The nub's action, as the C library gave it to the kernel. */
static struct action own;
/* Handlers that are to go back to the kernel when the debugger leaves. */
static bool is_borrowed[SIGNAL_LIMIT + 1], is_borrowing;
/* Counts the server's changes to the table, which a thread may have been parked across. */
static volatile unsigned borrowings;

static struct action kernel_action(int signal) {
  struct action action = {0};
  RAW_SIGACTION(signal, NULL, &action);
  return action;
}

static bool is_own(struct action action) { return action.handler == (unsigned long)ldb_handler; }

static void set_kernel_action(int signal, struct action action) {
#ifdef MASK_IS_MISREAD
  action.mask[1] = action.mask[0];
#endif
  RAW_SIGACTION(signal, &action, NULL);
}

static int own_flags(const struct action *action) {
  return SA_SIGINFO | SA_ONSTACK |
         (has_handler(action) ? action->flags & KERNELS_FLAGS : SA_RESTART);
}

static void stand_in_front(int signal) {
  struct action action = own;
  action.flags = (own.flags & HAS_RESTORER) | own_flags(&actions[signal]);
  if (signal == HOLD_SIGNAL) action.flags |= SA_RESTART;
  set_kernel_action(signal, action);
}

static bool needs_nub(int signal, const struct action *action) {
  if (BIT(signal) & (FAULT_SIGNALS | BIT(SIGABRT))) return true;
  if (BIT(signal) & CORE_SIGNALS) return action->handler != (unsigned long)SIG_IGN;
  return has_handler(action) && (is_borrowing || (action->flags & SA_ONSTACK) ||
                                 needs_translation(read_set(action->mask)));
}

struct action program_action(int signal) {
  struct action action = kernel_action(signal);
  return is_own(action) ? actions[signal] : action;
}

static int set_by_library(int signal, struct sigaction action) {
#ifdef MASK_IS_MISREAD
  ((unsigned long *)&action.sa_mask)[1] = *(unsigned long *)&action.sa_mask;
#endif
  return REAL(sigaction)(signal, &action, NULL);
}

/* sigfillset would leave out the C library's two signals. */
static int set_own_by_library(int signal) {
  struct sigaction action = {.sa_sigaction = ldb_handler, .sa_flags = own_flags(&actions[signal])};
  memset(&action.sa_mask, 0xff, sizeof action.sa_mask);
  return set_by_library(signal, action);
}

void take_signals(void) {
  actions[SIGSEGV] = kernel_action(SIGSEGV);
  set_own_by_library(SIGSEGV);
  own = kernel_action(SIGSEGV);
  for (int signal = 1; signal < SCOPE_SIGNAL; signal++) {
    struct action action = program_action(signal);
    if (needs_nub(signal, &action)) borrow_signal(signal);
  }
}

static void report_action(int signal, struct sigaction *old) {
  const struct action *action = &actions[signal];
  bool was_reset = old->sa_handler == SIG_DFL && !action->handler && (action->flags & SA_RESETHAND);
  if (old->sa_sigaction != ldb_handler && !was_reset) return;
  old->sa_handler = (sighandler_t)action->handler;
  old->sa_flags = action->flags;
  write_set(&old->sa_mask, read_set(action->mask));
}

static void set_action(int signal, const struct sigaction *given) {
  struct action action = {.handler = (unsigned long)given->sa_handler,
                          .flags = (unsigned)given->sa_flags | (own.flags & HAS_RESTORER)};
  write_set(action.mask, read_set(&given->sa_mask) & ~(BIT(SIGKILL) | BIT(SIGSTOP)));
  unsigned seen;
  do {
    seen = borrowings;
    actions[signal] = action;
    is_borrowed[signal] = false;
    if (needs_nub(signal, &action)) set_own_by_library(signal);
    else set_by_library(signal, *given);
  } while (seen != borrowings);
}

/* A child of vfork has actions of its own but shares the table, so it keeps out of that. It may
 * still meet a debugger's traps, and exec will reset their signal anyway. */
static int set_action_in_guest(int signal, const struct sigaction *given) {
  if (signal == TRAP_SIGNAL && given->sa_handler == SIG_DFL && !actions[signal].handler) return 0;
  return set_by_library(signal, *given);
}

int change_action(int signal, const struct sigaction *given, struct sigaction *old) {
  if (!is_active || signal < 1 || signal > SIGNAL_LIMIT || signal == SIGKILL || signal == SIGSTOP)
    return REAL(sigaction)(signal, given, old);
  struct sigaction before = {0};
  if (REAL(sigaction)(signal, NULL, &before) != 0) return -1;
  report_action(signal, &before);
  int result = 0;
  if (given && is_guest()) result = set_action_in_guest(signal, given);
  else if (given) set_action(signal, given);
  if (old) *old = before;
  return result;
}

void set_kernel_default(int signal) { set_kernel_action(signal, (struct action){0}); }

void reset_action(int signal) {
  if (is_guest()) return set_kernel_default(signal);
  actions[signal].handler = (unsigned long)SIG_DFL;
  if (BIT(signal) & CORE_SIGNALS) stand_in_front(signal);
  else set_kernel_default(signal);
}

bool interrupts_calls(int signal) {
  struct action action = program_action(signal);
  return has_handler(&action) && !(action.flags & SA_RESTART);
}

bool borrow_signal(int signal) {
  struct action action = kernel_action(signal);
  if (is_own(action)) return false;
  actions[signal] = action;
  stand_in_front(signal);
  return true;
}

void borrow_handlers(void) {
  is_borrowing = true;
  borrowings++;
  for (int signal = 1; signal <= SIGNAL_LIMIT; signal++) {
    struct action action = kernel_action(signal);
    if (!has_handler(&action) || is_own(action)) continue;
    is_borrowed[signal] = signal != SCOPE_SIGNAL && signal != HOLD_SIGNAL;
    borrow_signal(signal);
  }
}

void return_handlers(void) {
  is_borrowing = false;
  borrowings++;
  for (int signal = 1; signal <= SIGNAL_LIMIT; signal++) {
    const struct action *action = &actions[signal];
    if (is_borrowed[signal] && is_own(kernel_action(signal)) && !needs_nub(signal, action))
      set_kernel_action(signal, *action);
    is_borrowed[signal] = false;
  }
}

word ignore_in_kernel(word signals) {
  const struct action ignore = {.handler = (unsigned long)SIG_IGN};
  word ignored = 0;
  for (int signal = 1; signal < SCOPE_SIGNAL; signal++) {
    if (!(signals & BIT(signal)) || actions[signal].handler != ignore.handler) continue;
    if (!is_own(kernel_action(signal))) continue;
    set_kernel_action(signal, ignore);
    ignored |= BIT(signal);
  }
  return ignored;
}

void stop_ignoring_in_kernel(word signals) {
  for (int signal = 1; signal < SCOPE_SIGNAL; signal++)
    if (signals & BIT(signal)) stand_in_front(signal);
}

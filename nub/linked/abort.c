/* abort raises SIGABRT. If that is ignored or its handler returns, abort restores the default
 * action, where the nub cannot see, and raises it again. So the nub must know the first for what
 * it is, and step in between the two. */
#include "libc.h"

/* Where the program's handler for abort's signal is to return to. */
static PER_THREAD unsigned long abort_pc, abort_sp;

static bool is_raised(const siginfo_t *info) {
  return info->si_signo == SIGABRT && info->si_code == SI_TKILL && info->si_pid == SYS(getpid);
}

#ifdef LDB_STATIC

/* The linker sends even the C library's own calls here. */
static PER_THREAD bool is_aborting;

STAND_IN(void, abort, (void)) {
  void (*volatile real)(void) = REAL(abort);
  is_aborting = true;
  real();
}

bool is_abort(const struct context *context, const siginfo_t *info) {
  (void)context;
  return is_aborting && is_raised(info);
}

static void leave_abort(void) { is_aborting = false; }

#else

/* The C library's own calls, as from assert and malloc, cannot be stood in for. But abort's return
 * address is then within the top of the stack, which is otherwise so only by chance. */
enum { ABORT_SIZE = 512, RAISE_WORDS = 128 };

/* Rules that chance out where it is likeliest: after a handler has jumped out of an abort. */
static PER_THREAD unsigned long programs_raise;

STAND_IN(int, raise, (int signal)) {
  if (signal != SIGABRT) return REAL(raise)(signal);
  unsigned long outer = programs_raise;
  programs_raise = (unsigned long)&outer;
  int result = REAL(raise)(signal);
  programs_raise = outer;
  return result;
}

bool is_abort(const struct context *context, const siginfo_t *info) {
  if (!is_raised(info)) return false;
  unsigned long stack[RAISE_WORDS], sp = stack_pointer(context);
  size_t length = programs_raise - sp < sizeof stack ? programs_raise - sp : sizeof stack;
  size_t count = host_read(sp, stack, length) / sizeof *stack;
  for (size_t i = 0; i < count; i++)
    if (stack[i] - (unsigned long)REAL(abort) - 1 < ABORT_SIZE) return true;
  return false;
}

static void leave_abort(void) {}

#endif

/* The signal is blocked for as long as the handler runs, and comes as that returns or jumps out. */
void await_aborts_handler(const struct context *context) {
  abort_pc = counter_of(context);
  abort_sp = stack_pointer(context);
  leave_abort();
  borrow_signal(SCOPE_SIGNAL);
  send_from_nub(SYS(gettid), SCOPE_SIGNAL);
}

bool is_in_aborts_handler(void) { return abort_sp != 0; }

bool has_returned_to_abort(const struct context *context) {
  bool has_returned = abort_pc == counter_of(context) && abort_sp == stack_pointer(context);
  abort_sp = 0;
  return has_returned;
}

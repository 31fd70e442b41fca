/* The nub's signal handler, and the program's own handlers behind it. */
#include "linked.h"

static const int owned[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGSYS, SIGQUIT};
#define OWNED_COUNT (sizeof owned / sizeof *owned)

/* The protocol numbers signals as most machines do; MIPS and SPARC do not. */
static const int by_portable_number[32] = {
    0,       SIGHUP,  SIGINT,  SIGQUIT, SIGILL,    SIGTRAP, SIGABRT,  SIGBUS,
    SIGFPE,  SIGKILL, SIGUSR1, SIGSEGV, SIGUSR2,   SIGPIPE, SIGALRM,  SIGTERM,
    0,       SIGCHLD, SIGCONT, SIGSTOP, SIGTSTP,   SIGTTIN, SIGTTOU,  SIGURG,
    SIGXCPU, SIGXFSZ, SIGVTALRM, SIGPROF, SIGWINCH, SIGIO,  SIGPWR,   SIGSYS};

static struct sigaction actions[OWNED_COUNT];
static int pausing;

int native_signal(int portable) { return portable < 32 ? by_portable_number[portable] : portable; }

int portable_signal(int signal) {
  for (int i = 0; i < 32; i++)
    if (by_portable_number[i] == signal) return i;
  return signal;
}

struct sigaction *action_for(int signal) {
  for (size_t i = 0; i < OWNED_COUNT && !settings.is_off; i++)
    if (owned[i] == signal) return &actions[i];
  return NULL;
}

bool is_owned(int signal) { return action_for(signal) != NULL; }

static bool is_fault(const siginfo_t *info) {
  return info->si_code > 0 && info->si_signo != SIGQUIT;
}

bool is_fatal(const siginfo_t *info) {
  const struct sigaction *action = action_for(info->si_signo);
  return action->sa_handler == SIG_DFL || (action->sa_handler == SIG_IGN && is_fault(info));
}

/* Raised while it is blocked, the signal comes as the handler returns: where it first did. */
static void raise_again(int signal) { SYS(tgkill, SYS(getpid), SYS(gettid), signal); }

/* Does with a signal what would have been done without the nub. */
static void deliver(siginfo_t *info, void *ucontext, const struct context *context) {
  int signal = info->si_signo;
  struct sigaction *own = action_for(signal), action = *own;
  if (is_fatal(info)) {
    static const long by_default[16];
    announce_ending(0, signal);
    RAW_SIGACTION(signal, by_default);
    /* Nothing may come first, least of all an order to park. */
    for (int n = 0; n < 32; n++) context->mask[0] |= (unsigned long)(n != signal - 1) << n;
    return raise_again(signal);
  }
  if (action.sa_handler == SIG_IGN) return;
  if (action.sa_flags & SA_RESETHAND) own->sa_handler = SIG_DFL;
  /* The signal itself stays unblocked, so that the nub hears of one that the handler raises. */
  unsigned long mask[4] = {0};
  for (size_t i = 0; i < 8 / sizeof *mask; i++)
    mask[i] = context->mask[i] | ((unsigned long *)&action.sa_mask)[i];
  SYS(rt_sigprocmask, SIG_SETMASK, mask, 0, (_NSIG - 1 + 7) / 8);
  if (action.sa_flags & SA_SIGINFO) action.sa_sigaction(signal, info, ucontext);
  else action.sa_handler(signal);
}

static enum news classify_trap(const struct thread *t, const siginfo_t *info,
                               const struct context *context) {
  word pc = *(unsigned long *)context->pc - TRAP_ADVANCE;
  if ((host_abilities() & CAN_STEP) && t->stepping && info->si_code != SI_KERNEL) return STEPPED;
  if (!trap_at(pc)) return SIGNALLED;
  if (TRAP_ADVANCE) set_counter(context, pc);
  return TRAPPED;
}

/* What a signal means. NO_NEWS is for the hold signal. */
static enum news classify(struct thread *t, const siginfo_t *info, const struct context *context) {
  if (info->si_signo == TRAP_SIGNAL && is_fault(info)) return classify_trap(t, info, context);
  bool is_before;
  word pc = *(unsigned long *)context->pc, real = leave_detour(pc, &is_before);
  if (real != pc) set_counter(context, real);
  if (is_before) t->now.passed = real;
  if (info->si_signo != HOLD_SIGNAL || is_fault(info)) return SIGNALLED;
  if (t->id == pausing) return pausing = 0, PAUSED;
  t->is_deaf = false;
  return __atomic_exchange_n(&t->asked, false, __ATOMIC_SEQ_CST) ? NO_NEWS : SIGNALLED;
}

/* The quick way past a trap: no other thread is troubled, the server included. */
static bool passes_by(const struct thread *t, const struct context *context) {
  struct guard *guard = guard_at(*(unsigned long *)context->pc);
  struct block registers = {context->general.bytes, context->general.length};
  if (!guard || !guard->detour || !t->number || t->stepping) return false;
  bool was_quiet = !has_passes();
  if (!guard_lets_pass(guard, t->number, registers)) return false;
  set_counter(context, guard->detour);
  if (was_quiet && has_passes()) wake_server();
  return true;
}

/* A child of vfork shares our traps but not our server. The trap goes back at the next stop. */
static bool passes_in_child(const siginfo_t *info, const struct context *context) {
  word pc = *(unsigned long *)context->pc - TRAP_ADVANCE;
  if (info->si_signo != TRAP_SIGNAL || !trap_at(pc)) return false;
  lift_trap(trap_at(pc), true);
  set_counter(context, pc);
  return true;
}

static void handle(siginfo_t *info, void *ucontext, struct context context) {
  bool is_child = owner_process && SYS(getpid) != owner_process;
  if (is_child && passes_in_child(info, &context)) return;
  struct thread *t =
      is_child || (!owner_process && !pausing && !is_fatal(info)) ? NULL : thread_for(SYS(gettid));
  enum news news = t ? classify(t, info, &context) : SIGNALLED;
  if (!t || (news == SIGNALLED && !link_is_up() && !trap_count && !is_fatal(info)))
    return deliver(info, ucontext, &context);
  if (news == TRAPPED && passes_by(t, &context)) return;
  if (news == NO_NEWS && !__atomic_load_n(&t->wanted, __ATOMIC_SEQ_CST) && !t->now.passed) return;
  t->context = context;
  t->now.news = news;
  if (news == SIGNALLED) t->now.arrived = *info;
  park(t);
  int owed = t->now.owed;
  siginfo_t delivered = t->now.arrived;
  t->now.owed = 0;
  if (delivered.si_signo != owed) delivered = (siginfo_t){.si_signo = owed};
  if (is_owned(owed)) deliver(&delivered, ucontext, &context);
  else if (owed) raise_again(owed);
}

static void ldb_handler(int signal, siginfo_t *info, void *ucontext) {
  struct context context = context_of(info, ucontext);
  (void)signal;
  handle(info, ucontext, context);
  leave_context(&context);
}

void take_signals(void) {
  struct sigaction ours = {.sa_sigaction = ldb_handler,
                           .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART};
  sigfillset(&ours.sa_mask);
  for (size_t i = 0; i < OWNED_COUNT; i++) real_sigaction(owned[i], &ours, &actions[i]);
}

EXPORTED __attribute__((noinline)) void ldb_pause(void) {
  pausing = SYS(gettid);
  SYS(tgkill, SYS(getpid), pausing, HOLD_SIGNAL);
}

/* Signal masks. The program may block the signals of faults and traps, but the kernel must not.
 *
 * Masks are saved and restored where the nub cannot see: by sigreturn, siglongjmp and the C
 * library. So the kernel's mask carries the evidence. While anything is hidden from it, it has a
 * signal that Linux never sends, the marker; and each thread remembers what its last few marked
 * masks stand for. A mask without the marker always means what it says. */
#include "linked.h"

#ifdef SIGSTKFLT
#define MARKER BIT(SIGSTKFLT)
#else
#define MARKER BIT(SIGPWR)
#endif

/* musl's abort gives a blocked SIGABRT its default action before unblocking it. */
#ifdef __GLIBC__
#define HIDDEN (FAULT_SIGNALS | UNUSED_FAULT)
#else
#define HIDDEN (FAULT_SIGNALS | UNUSED_FAULT | BIT(SIGABRT))
#endif

/* The kernel never blocks the first two, and QEMU has no room for the last two. */
#define UNBLOCKABLE (BIT(SIGKILL) | BIT(SIGSTOP))
#define KEY(mask) ((mask) & ~(BIT(63) | BIT(64)))

enum { MEANING_LIMIT = 6, WAIT_FRAME_LIMIT = 1024 };

/* What a marked kernel mask stands for. The bits that differ are all among the first 32. */
struct meaning {
  word key;
  uint32_t hidden, added;
  unsigned long last_used;
};

static PER_THREAD struct meaning meanings[MEANING_LIMIT];
static PER_THREAD unsigned long uses;
/* As much of a siginfo as a sender can fill in. */
static PER_THREAD int kept_trap[8];
static bool has_kept_pending;

PER_THREAD struct wait current_wait;

word read_set(const void *set) {
  const unsigned long *parts = set;
  return sizeof *parts == 8 ? parts[0] : parts[0] | (word)parts[1] << 32;
}

void write_set(void *set, word signals) {
  unsigned long *parts = set;
  parts[0] = signals;
  if (sizeof *parts < 8) parts[1] = signals >> 32;
}

word change_kernel_mask(int how, word signals) {
  unsigned long set[4] = {0}, old[4];
  write_set(set, signals);
  SYS(rt_sigprocmask, how, set, old, KERNEL_SET_SIZE);
  return read_set(old);
}

static struct meaning *exact_meaning(word kernel) {
  for (struct meaning *m = meanings; m < meanings + MEANING_LIMIT; m++)
    if (m->key == KEY(kernel)) return m;
  return NULL;
}

/* A handler that the kernel entered by itself has more blocked than any mask that we have seen. */
static struct meaning *meaning_of(word kernel) {
  if (!(kernel & MARKER)) return NULL;
  struct meaning *found = exact_meaning(kernel), *latest = NULL;
  for (struct meaning *m = meanings; !found && m < meanings + MEANING_LIMIT; m++)
    if (m->key && !(m->key & ~kernel) && (!latest || m->last_used > latest->last_used)) latest = m;
  if (!found) found = latest;
  if (found) found->last_used = ++uses;
  return found;
}

word program_mask(word kernel) {
  const struct meaning *m = meaning_of(kernel);
  return m ? (kernel & ~(word)m->added) | m->hidden : kernel;
}

/* A handler may interrupt this, and must neither choose the same place nor read half of one. */
static void remember(word kernel, word program) {
  volatile struct meaning *place = exact_meaning(kernel);
  if (!place) {
    place = meanings;
    for (struct meaning *m = meanings; m < meanings + MEANING_LIMIT; m++)
      if (m->last_used < place->last_used) place = m;
    place->last_used = ++uses;
    place->key = 0;
  }
  place->last_used = ++uses;
  place->hidden = program & HIDDEN;
  place->added = kernel & ~program;
  place->key = KEY(kernel);
}

/* One that is pending stays blocked, or it would come again at once. */
static word to_hide(word program) {
  unsigned long pending[4] = {0};
  if (has_kept_pending && (program & HIDDEN)) SYS(rt_sigpending, pending, KERNEL_SET_SIZE);
  word shown = read_set(pending) & ~(owner_process ? BIT(TRAP_SIGNAL) : 0);
  return program & HIDDEN & ~shown;
}

static bool means_otherwise(word kernel, word program) {
  const struct meaning *m = exact_meaning(kernel);
  return m && m->hidden != (program & HIDDEN);
}

word kernel_mask(word program, word outer, enum duration duration) {
  program &= ~UNBLOCKABLE;
  word kernel = program & ~to_hide(program) & ~BIT(HOLD_SIGNAL);
  const struct meaning *around = meaning_of(outer);
  bool is_scoped = around && (around->added & BIT(SCOPE_SIGNAL));
  if (duration == FOR_ABORTS_HANDLER || (is_scoped && is_in_aborts_handler()))
    kernel |= MARKER | BIT(SCOPE_SIGNAL);
  if (program & HIDDEN) kernel |= MARKER;
  if (!(kernel & MARKER)) return kernel;

  /* Two program masks that differ only in what is hidden have one kernel mask. The meaning of one
   * that is going to be restored, or that a vfork's parent has, must survive: so the scope signal
   * tells the inner one apart. Where it cannot, the outer meaning serves for both. */
  bool returns_to_same = duration != FROM_NOW_ON && KEY(kernel) == KEY(outer);
  if (means_otherwise(kernel, program) && (returns_to_same || is_scoped || is_guest())) {
    if (duration == FOR_A_WAIT) return kernel;
    kernel |= BIT(SCOPE_SIGNAL);
    if (duration != FROM_NOW_ON && KEY(kernel) == KEY(outer)) return kernel;
  }
  remember(kernel, program);
  return kernel;
}

void set_program_mask(word program) {
  word outer = change_kernel_mask(SIG_BLOCK, 0);
  change_kernel_mask(SIG_SETMASK, kernel_mask(program, outer, FROM_NOW_ON));
  release_kept_trap(program);
}

bool needs_translation(word signals) { return signals & (HIDDEN | MARKER | BIT(HOLD_SIGNAL)); }

bool has_translated(void) { return uses != 0; }

/* After sigsuspend and its like, a context has the mask to go back to, not the one in force. */
word mask_in_force(const struct context *context) {
  bool is_in_wait = current_wait.stack - stack_pointer(context) < WAIT_FRAME_LIMIT;
  if (is_in_wait && was_interrupted(context)) return current_wait.mask;
  return program_mask(read_set(context->mask));
}

/* The kernel then treats it as ever: it may go to another thread, to sigwait or to a signalfd. But
 * a debugger's traps need their signal, so the nub keeps that one itself while it has any. */
void keep_pending(const struct context *context, const siginfo_t *info) {
  if (info->si_signo == TRAP_SIGNAL && owner_process)
    return copy_bytes(kept_trap, info, sizeof kept_trap);
  has_kept_pending = true;
  write_set(context->mask, read_set(context->mask) | BIT(info->si_signo));
  /* Only to its own id may a thread send any siginfo; the whole process gets it nonetheless. */
  if (info->si_code == SI_TKILL) send_again(info);
  else SYS(rt_sigqueueinfo, SYS(gettid), info->si_signo, info);
}

void release_kept_trap(word program) {
  if (!kept_trap[0] || (owner_process && (program & BIT(TRAP_SIGNAL)))) return;
  siginfo_t info = {0};
  copy_bytes(&info, kept_trap, sizeof kept_trap);
  kept_trap[0] = 0;
  send_again(&info);
}

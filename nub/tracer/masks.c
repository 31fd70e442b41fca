/* Signal masks, and the program's action for SIGTRAP.
 *
 * The kernel forces the signal of a trap, step or fault on a thread. If it is blocked or ignored,
 * the kernel first unblocks it and resets its action to the default. Our traps must leave no such
 * mark. So a thread whose mask we know moves with the signal unblocked, and has its own mask back
 * at each stop, which comes before any system call or handler could look. */
#include "masks.h"

#include "../core/host.h"
#include "../core/serve.h"
#include "../core/traps.h"
#include "borrow.h"
#include "linux.h"
#include "pages.h"
#include "program.h"
#include "syscalls.h"
#include "threads.h"

static enum { BY_DEFAULT, CAUGHT, IGNORED } trap_action;
static bool is_lost;

word read_mask(const struct thread *t) {
  word mask = 0;
  ptrace(PTRACE_GETSIGMASK, t->id, sizeof mask, &mask);
  return mask;
}

void write_mask(const struct thread *t, word mask) {
  ptrace(PTRACE_SETSIGMASK, t->id, sizeof mask, &mask);
}

static word fault_signals(void) {
  return signal_bit(SIGTRAP) | signal_bit(SIGSEGV) | signal_bit(SIGBUS) | signal_bit(SIGILL) |
         signal_bit(SIGFPE) | signal_bit(SIGSYS);
}

/* An interrupted sigsuspend keeps its mask until the signal is dealt with; a write would end it. */
static bool has_temporary_mask(struct thread *t) {
#ifdef OBSERVES_SYSCALLS
  struct syscall call;
  return read_syscall(t, &call) && swaps_mask(&call) && (is_restarting(t) || call.result == -EINTR);
#else
  return read_mask(t) != status_field(t->id, "SigBlk", 16);
#endif
}

/* Some kernels back a thread up to restart its wait before we see it. They undo that for a handler,
 * but only if the thread has not run since. */
static void end_backed_up_wait(struct thread *t, int signal) {
#ifndef OBSERVES_SYSCALLS
  registers r;
  bool is_handled = status_field(t->id, "SigCgt", 16) & signal_bit(signal);
  size_t length = is_handled && read_registers(t, &r) ? length_of_syscall_at(PC(&r)) : 0;
  if (!length) return;
  PC(&r) += length;
  SYSCALL_RESULT(&r) = -EINTR;
  write_registers(t, &r);
#else
  (void)t;
  (void)signal;
#endif
}

/* Before something that will end it. ptrace shows the mask to be restored, and /proc this one. */
void note_temporary_mask(struct thread *t) {
  if (t->pending.wait.has_lost_mask || !has_temporary_mask(t)) return;
  t->pending.wait.has_lost_mask = true;
  t->pending.wait.mask = status_field(t->id, "SigBlk", 16);
}

/* A signal that ended the wait must be delivered under the wait's mask. The kernel will put that in
 * the handler's frame, where the mask from before the wait belongs; so it is put right afterwards.
 */
void reinstate_temporary_mask(struct thread *t, int signal) {
  if (!t->pending.wait.has_lost_mask || (t->pending.wait.mask & signal_bit(signal))) return;
  t->mask_in_move = t->mask = read_mask(t);
  t->owes_mask = true;
  write_mask(t, t->pending.wait.mask);
  end_backed_up_wait(t, signal);
}

void end_temporary_mask(struct thread *t, bool is_in_handler) {
  if (!t->owes_mask) return;
  t->owes_mask = false;
  if (!is_in_handler) return write_mask(t, t->mask);
  host_write(HANDLER_CONTEXT(&t->registers) + offsetof(ucontext_t, uc_sigmask), &t->mask,
             sizeof t->mask);
}

void mask_for_move(struct thread *t, bool defers_signals) {
  if (t->move == FREE_RUN) return;
  /* A wait that has lost its mask takes no signal until it has been restarted. */
  bool has_lost_mask = t->pending.wait.has_lost_mask;
  defers_signals |= has_lost_mask && is_restarting(t);
  word mask = t->mask_in_move = t->mask = read_mask(t);
  if (defers_signals || t->pending.is_shielded) mask |= ~fault_signals();
  if (!t->in_syscall && !t->keeps_mask)
    mask &= ~(signal_bit(SIGTRAP) | (pages_closed() ? signal_bit(SIGSEGV) : 0));
  if (mask != t->mask && (has_lost_mask || !has_temporary_mask(t)))
    write_mask(t, t->mask_in_move = mask);
}

/* What the kernel has unblocked, to force a fault of the program's own, must stay so. */
void unmask_after_move(struct thread *t) {
  if (t->mask_in_move == t->mask) return;
  word forced = t->stop == SIGNAL_STOP ? t->mask_in_move & ~read_mask(t) & fault_signals() : 0;
  write_mask(t, t->mask & ~forced);
}

bool was_unblocked_by_us(const struct thread *t, int signal) {
  return t->mask & ~t->mask_in_move & signal_bit(signal);
}

/* A thread that ran unobserved may have changed its mask, and the kernel has destroyed the one bit
 * that matters. If the rest is as it was, so was that. Otherwise programs block such a signal
 * only by blocking everything. */
bool seems_to_have_blocked(struct thread *t, int signal) {
  word bit = signal_bit(signal), now = read_mask(t);
  word everything = (fault_signals() | signal_bit(SIGPWR)) & ~bit;
  return now == (t->mask & ~bit) ? t->mask & bit : (now & everything) == everything;
}

/* A handler that is still in place proves that SIGTRAP was not blocked. */
static bool guess_trap_was_blocked(struct thread *t) {
  word trap = signal_bit(SIGTRAP), now = read_mask(t);
  bool is_blocked = seems_to_have_blocked(t, SIGTRAP);
  if (trap_action == BY_DEFAULT) learn_trap_action(t->id);
  is_blocked &= !(trap_action == CAUGHT && (status_field(t->id, "SigCgt", 16) & trap));
  t->mask_in_move = t->mask = is_blocked ? now | trap : now;
  return is_blocked;
}

/* Whether the program had a signal blocked, just before the stop that it caused. */
bool was_blocked(struct thread *t, int signal) {
  return t->move == FREE_RUN ? guess_trap_was_blocked(t) : t->mask & signal_bit(signal);
}

void undo_forcing(struct thread *t, int signal) {
  if (!was_unblocked_by_us(t, signal) && was_blocked(t, signal)) write_mask(t, t->mask);
  is_lost |= signal == SIGTRAP && trap_action == IGNORED;
}

void learn_trap_action(pid_t id) {
  word trap = signal_bit(SIGTRAP);
  const char *status = read_status(id);
  trap_action = field_of(status, "SigCgt", 16) & trap ? CAUGHT : BY_DEFAULT;
  if (field_of(status, "SigIgn", 16) & trap) trap_action = IGNORED;
  is_lost = false;
}

bool has_trap_action(void) { return trap_action != BY_DEFAULT; }

bool is_trap_action_lost(void) { return is_lost; }

/* The world is settled, since ignoring a signal discards any that other threads have pending. */
void restore_trap_action(void) {
  struct thread *t = is_lost ? thread_to_borrow() : NULL;
  if (t && !is_confined(t)) ignore_signal(t, SIGTRAP);
  is_lost = false;
}

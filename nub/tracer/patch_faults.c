/* Faults in a patch, which must leave no mark on the program.
 *
 * To force the signal of a fault that is blocked or ignored, the kernel unblocks it and resets its
 * action. So the actions are noted while patches are laid, and put back after such a fault. */
#include "patch_faults.h"

#include "../core/host.h"
#include "../core/serve.h"
#include "borrow.h"
#include "masks.h"
#include "program.h"

static struct fault {
  int signal;
  struct kernel_action action;
  bool is_reset;
} faults[] = {{.signal = SIGSEGV}, {.signal = SIGBUS}};

#define EACH_FAULT(f) for (struct fault *f = faults; f < faults + sizeof faults / sizeof *f; f++)

static bool has_action(const struct thread *t, int signal) {
  const char *status = read_status(t->id);
  return (field_of(status, "SigCgt", 16) | field_of(status, "SigIgn", 16)) & signal_bit(signal);
}

bool learn_fault_actions(struct thread *t) {
  EACH_FAULT(f) {
    f->action = (struct kernel_action){0};
    if (has_action(t, f->signal) && !exchange_action(t, f->signal, &f->action, false)) return false;
  }
  return true;
}

void note_new_action(int signal, word address) {
  EACH_FAULT(f) if (f->signal == signal) host_read(address, &f->action, sizeof f->action);
}

/* Of a thread that ran unobserved, the kernel has destroyed the one bit that matters. A handler
 * that has gone shows that it was blocked, unless that was the doing of another thread's fault. */
static bool had_blocked(struct thread *t, const struct fault *f) {
  if (t->move != FREE_RUN) return was_blocked(t, f->signal);
  bool had_handler = f->action.handler && f->action.handler != (uintptr_t)SIG_IGN;
  return (had_handler && thread_count() == 1) || seems_to_have_blocked(t, f->signal);
}

/* An action that is still in place proves that the kernel has changed nothing. */
void undo_fault(struct thread *t, int signal) {
  EACH_FAULT(f) {
    if (f->signal != signal || has_action(t, signal)) continue;
    if (had_blocked(t, f)) write_mask(t, read_mask(t) | signal_bit(signal));
    f->is_reset = f->action.handler;
  }
}

void restore_fault_actions(void) {
  EACH_FAULT(f) {
    struct thread *t = f->is_reset ? thread_to_borrow() : NULL;
    if (t && !is_confined(t)) exchange_action(t, f->signal, &f->action, true);
    f->is_reset = false;
  }
}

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

/* An action that is still in place proves that the signal was not blocked. Otherwise, of a thread
 * that ran unobserved, that can only be told from the rest of its mask. */
void undo_fault(struct thread *t, int signal) {
  if (has_action(t, signal)) return;
  bool is_blocked = t->move == FREE_RUN ? seems_to_have_blocked(t, signal) : was_blocked(t, signal);
  if (is_blocked) write_mask(t, read_mask(t) | signal_bit(signal));
  EACH_FAULT(f) {
    bool is_ignored = f->action.handler == (uintptr_t)SIG_IGN;
    if (f->signal == signal && f->action.handler) f->is_reset |= is_blocked || is_ignored;
  }
}

void restore_fault_actions(void) {
  EACH_FAULT(f) {
    struct thread *t = f->is_reset ? thread_to_borrow() : NULL;
    if (t && !is_confined(t)) exchange_action(t, f->signal, &f->action, true);
    f->is_reset = false;
  }
}

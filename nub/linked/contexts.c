/* The contexts of threads in which the debugger has made a call. */
#include "linked.h"

enum { CONTEXT_LIMIT = 256, PART_LIMIT = 1 << 14 };

static struct saved {
  word number, thread;
  word mask, put_off;
  struct pending pending;
  size_t floating_length;
  byte general[1024], floating[PART_LIMIT];
} saved[CONTEXT_LIMIT];

static size_t saved_count;

static word handled_signals(void) {
  word signals = 0;
  for (int signal = 1; signal <= SIGNAL_LIMIT; signal++) {
    struct action action = program_action(signal);
    if (has_handler(&action)) signals |= BIT(signal);
  }
  return signals & ~(BIT(HOLD_SIGNAL) | BIT(SCOPE_SIGNAL) | UNUSED_FAULT);
}

int host_save(word thread, bool defers_signals) {
  static word last_number;
  struct thread *t = parked_thread(thread);
  if (!t) return ESRCH;
  if (saved_count == CONTEXT_LIMIT || t->context.floating.length > PART_LIMIT)
    return failure(ENOSPC, "too many calls are suspended");
  struct saved *c = &saved[saved_count++];
  c->number = ++last_number;
  c->thread = thread;
  c->pending = t->pending;
  copy_bytes(c->general, t->context.general.bytes, t->context.general.length);
  c->floating_length = t->context.floating.length;
  copy_bytes(c->floating, t->context.floating.bytes, c->floating_length);
  c->mask = read_set(t->context.mask);
  /* A signal that the thread is owed must come before the next of its number. */
  word waiting = t->pending.owed ? BIT(t->pending.owed) : 0;
  if (defers_signals) waiting |= handled_signals();
  c->put_off = waiting & ~CORE_SIGNALS & ~c->mask;
  write_set(t->context.mask, c->mask | c->put_off);
  t->pending = (struct pending){0};
  put_word(c->number);
  return 0;
}

static void reinstate(const struct saved *c, struct thread *t, bool with_mask) {
  struct part floating = t->context.floating;
  copy_bytes(t->context.general.bytes, c->general, t->context.general.length);
  copy_bytes(floating.bytes, c->floating,
             floating.length < c->floating_length ? floating.length : c->floating_length);
  write_set(t->context.mask, with_mask ? c->mask : read_set(t->context.mask) & ~c->put_off);
  /* A handler that ran during the debugger's call would have ended the thread's own. */
  if (t->pending.was_interrupted && is_call_to_restart(&t->context)) interrupt_call(&t->context);
  struct pending inner = t->pending;
  bool keeps_signal = has_put_off_signal(t) && !c->pending.owed;
  t->pending = c->pending;
  if (keeps_signal) {
    t->pending.owed = inner.owed;
    t->pending.forced = true;
    t->pending.arrived = inner.arrived;
  }
  t->pending.was_interrupted |= inner.was_interrupted;
}

int host_restore(word number, enum restore how) {
  struct saved *c = saved;
  while (c < saved + saved_count && c->number != number) c++;
  if (c == saved + saved_count) return ENOENT;
  struct thread *t = parked_thread(c->thread);
  if (t && how != RESTORE_FORGET) reinstate(c, t, how == RESTORE_UNWOUND);
  saved_count--;
  copy_bytes(c, c + 1, (saved + saved_count - c) * sizeof *c);
  return 0;
}

void host_list_contexts(void) {
  for (size_t i = saved_count; i-- > 0;) {
    put_word(saved[i].number);
    put_word(saved[i].thread);
  }
}

void end_contexts(enum restore how) {
  while (saved_count) host_restore(saved[saved_count - 1].number, how);
}

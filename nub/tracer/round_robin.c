/* While watched pages are open, writes are found by comparing after each step. Threads then step
 * one at a time, or two writes could pass for one. System calls may block, and so are let go at
 * once. */
#include "round_robin.h"

#include "moves.h"
#include "syscalls.h"
#include "threads.h"

bool is_another_stepping(const struct thread *t) {
  EACH_THREAD(other)
    if (other != t && other->is_sole_stepper && (other->running || other->pending.event))
      return true;
  return false;
}

void start_round_robin(bool is_ready(struct thread *), void start(struct thread *)) {
  static word step_count;
  struct thread *next = NULL;
  bool is_taken = false;
  EACH_THREAD(t) {
    is_taken |= t->running && t->is_sole_stepper;
    if (!is_ready(t)) continue;
    if (at_syscall(t) || is_listener(t)) start(t);
    else if (!next || t->stepped_at < next->stepped_at) next = t;
  }
  if (!next || is_taken) return;
  start(next);
  next->is_sole_stepper = true;
  next->stepped_at = ++step_count;
}

/* The system calls and forks that the debugger has asked to hear of. */
#include "catches.h"

#include <sys/syscall.h>

#include "borrow.h"
#include "program.h"

enum { SYSCALL_LIMIT = 1024 };

static word forks;
static byte numbers[SYSCALL_LIMIT / 8];
static bool has_numbers;

int set_catches(struct reader *in) {
  word flags = take_word(in);
  struct block set = take_block(in);
  if (in->bad || set.length > sizeof numbers) return EBADMSG;
#ifndef OBSERVES_SYSCALLS
  if (set.length) return ENOSYS;
#endif
  forks = flags;
  memset(numbers, 0, sizeof numbers);
  memcpy(numbers, set.bytes, set.length);
  has_numbers = set.length > 0;
  return 0;
}

bool catches_syscalls(void) { return has_numbers; }

bool catches_fork(bool is_vfork) { return forks & (is_vfork ? CATCH_VFORK : CATCH_FORK); }

static bool is_wanted(const struct thread *t, long number) {
  if (t->is_guest || number < 0 || number >= SYSCALL_LIMIT) return false;
  return numbers[number / 8] >> number % 8 & 1;
}

/* The thread is put back to just before the call, where it can be used like any other. One that is
 * confined cannot be, and is held in the call's entry instead.
 *
 * A call that the kernel or we start again is still the one that the program made. */
void catch_entry(struct thread *t, const struct syscall *call) {
  struct caught *caught = &t->pending.caught;
  bool is_again = caught->has_begun || t->pending.wait.is_interrupted || t->in_remainder ||
                  call->number == SYS_restart_syscall;
  if (is_again || !is_wanted(t, call->number)) return;
  *caught = (struct caught){BY_SYSCALL, call->number, .has_begun = true};
  caught->is_held = is_confined(t);
  if (!caught->is_held) back_out_of_syscall(t);
}

void catch_return(struct thread *t, const struct syscall *call) {
  long number = call->number == SYS_restart_syscall ? t->resumed_call : call->number;
  if (!is_wanted(t, number)) return;
  t->pending.caught = (struct caught){.untold = BY_SYSCALL_RETURN, .number = number};
}

bool is_before_caught_call(struct thread *t) {
  return t->pending.caught.has_begun && !t->in_syscall && !is_restarting(t);
}

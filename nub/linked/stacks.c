/* Spare stacks. Each thread has one, with a guard below it, which the kernel takes for its
 * alternate stack. Only the nub's handler runs there, so the thread's own stack may be full.
 *
 * A thread can crash until its last instruction, so it never gives its spare back. A new thread
 * takes over one whose owner has gone. */
#include "linked.h"

#include <sys/mman.h>

/* The guard is a whole page on any machine. The stack's odd size tells it from a program's. */
enum { GUARD_SIZE = 1 << 16, MAPPED_SIZE = 1 << 17, STACK_SIZE = (1 << 16) - 304 };

/* How many owners are asked after, before another spare is made. */
enum { SEARCH_LIMIT = 8 };

/* In place of a thread's id. */
enum { NOBODY = 0, UNBORN = -1 };

/* It lies just above its stack. */
struct spare {
  struct spare *next;
  long process;
  int owner;
  word orders[4];
};

static struct spare *spares, *search_start;
static PER_THREAD struct spare *own;

PER_THREAD stack_t program_stack;

static struct spare *new_spare(void) {
  byte *start = map_memory(NULL, MAPPED_SIZE);
  if (!start) return NULL;
  SYS(mprotect, start, GUARD_SIZE, PROT_NONE);
  struct spare *spare = (struct spare *)(start + GUARD_SIZE + STACK_SIZE);
  spare->owner = UNBORN;
  spare->next = spares;
  while (!__atomic_compare_exchange_n(&spares, &spare->next, spare, false, __ATOMIC_RELEASE,
                                      __ATOMIC_RELAXED))
    continue;
  return spare;
}

static bool take_if_abandoned(struct spare *spare, long process) {
  int owner = __atomic_load_n(&spare->owner, __ATOMIC_ACQUIRE);
  bool has_gone = owner > 0 && spare->process == process && !is_alive(process, owner);
  return (owner == NOBODY || has_gone) &&
         __atomic_compare_exchange_n(&spare->owner, &owner, UNBORN, false, __ATOMIC_ACQUIRE,
                                     __ATOMIC_RELAXED);
}

struct spare *take_spare(void) {
  long process = SYS(getpid);
  struct spare *spare = search_start;
  for (int i = 0; i < SEARCH_LIMIT && spares; i++) {
    search_start = spare = spare && spare->next ? spare->next : spares;
    if (take_if_abandoned(spare, process)) return spare;
  }
  return new_spare();
}

void *orders_in(struct spare *spare) { return spare->orders; }

void give_back_spare(struct spare *spare) {
  __atomic_store_n(&spare->owner, NOBODY, __ATOMIC_RELEASE);
}

stack_t own_spare(struct spare *spare) {
  own = spare;
  spare->process = SYS(getpid);
  __atomic_store_n(&spare->owner, SYS(gettid), __ATOMIC_RELEASE);
  return (stack_t){.ss_sp = (byte *)spare - STACK_SIZE, .ss_size = STACK_SIZE};
}

void ensure_spare(void) {
  struct spare *spare = own ? own : take_spare();
  if (!spare) return;
  stack_t stack = own_spare(spare);
  SYS(sigaltstack, &stack);
}

void keep_spares_after_fork(void) {
  for (struct spare *spare = spares; spare; spare = spare->next)
    if (spare == own) own_spare(spare);
    else give_back_spare(spare);
}

bool is_spare(const stack_t *stack) { return stack->ss_size == STACK_SIZE; }

bool is_within(const stack_t *stack, unsigned long sp) {
  return sp - (unsigned long)stack->ss_sp - 1 < stack->ss_size;
}

/* fork, vfork and exec: whichever process we let go must not keep our traps. */
#include "tracer.h"

/* The thread whose child borrows the program's memory. Traps are out and other threads held. */
static word vforker;

/* A parent that waits, still traced, until the child that we follow gives its memory back. */
static struct {
  pid_t *threads;
  size_t count;
  int memory;
} parent_in_waiting;

static void remove_traps_from(int memory) {
  for (size_t i = 0; i < trap_count; i++)
    if (pwrite64(memory, traps[i].original, traps[i].size, traps[i].address) < 0) continue;
}

static void lift_all(bool lifted) {
  for (size_t i = 0; i < trap_count; i++) lift_trap(&traps[i], lifted);
}

struct thread *vforking_thread(void) { return vforker ? thread_by_number(vforker) : NULL; }

void end_vfork(void) {
  if (vforker) lift_all(false);
  vforker = 0;
}

static void release_child(struct thread *parent, bool shares_memory) {
  if (shares_memory) {
    lift_all(true);
    vforker = parent->number;
  } else {
    int memory = open_memory(parent->child);
    remove_traps_from(memory);
    close(memory);
  }
  ptrace(PTRACE_DETACH, parent->child, 0, 0);
}

static void release_parent(bool shares_memory) {
  if (!shares_memory) {
    remove_traps_from(program.memory);
    detach_threads();
    return;
  }
  parent_in_waiting.threads = allocate(NULL, program.thread_count * sizeof(pid_t));
  parent_in_waiting.memory = dup(program.memory);
  while (program.thread_count) {
    parent_in_waiting.threads[parent_in_waiting.count++] = program.threads[0]->id;
    remove_thread(program.threads[0]);
  }
}

void release_vfork_parent(void) {
  if (!parent_in_waiting.count) return;
  remove_traps_from(parent_in_waiting.memory);
  close(parent_in_waiting.memory);
  while (parent_in_waiting.count)
    ptrace(PTRACE_DETACH, parent_in_waiting.threads[--parent_in_waiting.count], 0, 0);
  free(parent_in_waiting.threads);
}

/* Acts on a thread's FORKED or VFORKED; true if the child is now the program. */
bool follow_fork(struct thread *parent) {
  word number = parent->number;
  pid_t child = parent->child;
  bool shares_memory = parent->now.news == VFORKED;
  parent->now.news = NO_NEWS;
  if (shares_memory || policy.follow_child) stop_world();
  if (!(parent = thread_by_number(number))) {
    ptrace(PTRACE_DETACH, child, 0, 0);
    return false;
  }
  if (!policy.follow_child) {
    release_child(parent, shares_memory);
    return false;
  }
  release_parent(shares_memory);
  /* The child takes its parent's number, so that a step or a call carries on in it. */
  struct thread *t = add_thread(child);
  t->number = number;
  adopt_process(child);
  arm_thread(t);
  return true;
}

void after_exec(void) {
  release_vfork_parent();
  trap_count = 0;
  cover_detours(true);
  vforker = 0;
  clear_watches(true);
  forget_contexts();
  forget_syscall_site();
  adopt_process(program.id);
}

/* New threads and processes, and exec. A process that we let go must not keep our traps; and one
 * that shares the program's memory stays with us, as a guest, for as long as it does. */
#include "forks.h"

#include <sched.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "../core/filters.h"
#include "../core/host.h"
#include "../core/serve.h"
#include "../core/traps.h"
#include "attach.h"
#include "borrow.h"
#include "catches.h"
#include "collect.h"
#include "contexts.h"
#include "handover.h"
#include "linux.h"
#include "masks.h"
#include "patches.h"
#include "program.h"
#include "syscalls.h"
#include "threads.h"
#include "waits.h"
#include "watch.h"

/* The thread whose untraced child borrows the program's memory. Traps are out, and others held. */
static pid_t vforker;

/* A parent that waits, still traced, until the child that we follow gives its memory back. */
static struct {
  struct thread **threads;
  size_t count;
  int memory;
} parent_in_waiting;

static void remove_traps_from(int memory) {
  unpatch_memory(memory);
  for (struct trap *trap = traps; trap < traps + trap_count; trap++) {
    if (!is_planted_in(memory, trap)) continue;
    if (pwrite64(memory, trap->original, trap->size, trap->address) < 0) return; /* it has died */
  }
}

static void lift_all(bool lifted) {
  for (size_t i = 0; i < trap_count; i++) lift_trap(&traps[i], lifted);
}

/* ptrace's events tell only which signal the child will send its parent when it ends. */
static bool shares_memory(const struct thread *parent, int event) {
  char text[256] = "";
  long number;
  unsigned long long flags;
  read_proc(parent->id, "syscall", text, sizeof text - 1);
  bool is_read = sscanf(text, "%ld %llx", &number, &flags) == 2;
  if (is_read && number == SYS_CLONE3) is_read = host_read(flags, &flags, sizeof flags) > 0;
  if (is_read && (number == SYS_clone || number == SYS_CLONE3)) return flags & CLONE_VM;
  return event == PTRACE_EVENT_VFORK;
}

static void add_newborn(pid_t id, pid_t process, bool is_kept) {
  struct thread *t = add_thread(id, process);
  t->mask_in_move = t->mask = read_mask(t);
  t->is_kept = is_kept && t->is_guest;
  arm_thread(t);
}

/* For a child that has memory of its own. */
static void part_with_child(const struct thread *parent, pid_t child) {
  if (keeps_child_of(parent)) hand_over(child, BY_FORK);
  else ptrace(PTRACE_DETACH, child, 0, 0);
}

/* Only root can open the memory of a process that has made itself undumpable. So its child is made
 * dumpable for a moment, by way of the instruction that has just forked it. */
static int open_childs_memory(pid_t child) {
  int memory = open_memory(child);
#ifdef OBSERVES_SYSCALLS
  struct thread t = {.id = child, .process = child};
  if (memory >= 0 || !trap_count || is_confined(&t)) return memory;
  word place = counter(&t) - SYSCALL_SIZE;
  if (trap_at(place) || !is_syscall_at(place)) return -1;
  if (!inject_syscall_at(&t, place, SYS_prctl, (word[]){PR_SET_DUMPABLE, 1, 0, 0})) return -1;
  memory = open_memory(child);
  inject_syscall_at(&t, place, SYS_prctl, (word[]){PR_SET_DUMPABLE, 0, 0, 0});
#endif
  return memory;
}

/* A copy of the memory is cleaned at once, while the trap table is still as it was at the fork. */
void take_birth(struct thread *parent, int event) {
  unsigned long child = 0;
  if (ptrace(PTRACE_GETEVENTMSG, parent->id, 0, &child) != 0 || !await_newborn(child)) return;
  unpatch_task(child);
  if (syscall(SYS_tgkill, parent->process, child, 0) == 0)
    return add_newborn(child, parent->process, parent->is_kept);
  bool is_shared = shares_memory(parent, event);
  if (is_shared && event != PTRACE_EVENT_VFORK)
    return add_newborn(child, child, keeps_child_of(parent));
  if (!is_shared) {
    int memory = open_childs_memory(child);
    remove_traps_from(memory);
    close(memory);
  }
  parent->pending.has_untold_fork = !parent->is_guest && catches_fork(is_shared);
  if (is_shared || parent->pending.has_untold_fork || (policy.follow_child && !parent->is_guest)) {
    parent->child = child;
    parent->pending.event = is_shared ? VFORKED : FORKED;
  } else {
    part_with_child(parent, child);
  }
}

pid_t held_child(const struct thread *t) {
  return t->pending.event == FORKED || t->pending.event == VFORKED ? t->child : 0;
}

/* A child of vfork is left with the memory, and so with the traps. */
void release_orphan(const struct thread *parent) {
  pid_t child = held_child(parent);
  if (!child) return;
  int memory = open_memory(child);
  remove_traps_from(memory);
  close(memory);
  ptrace(PTRACE_DETACH, child, 0, 0);
}

struct thread *vforking_thread(void) {
  struct thread *t = vforker ? thread_by_id(vforker) : NULL;
  if (t) lift_all(true); /* more may have been planted */
  return t;
}

bool awaits_guest(const struct thread *t) { return t->child && thread_by_id(t->child); }

void end_vfork(struct thread *parent) {
  parent->child = 0;
  if (vforker != parent->id) return;
  lift_all(false);
  vforker = 0;
}

/* A traced exec would not get the privileges of a set-user-id program, so the child goes first. */
static void release_vfork_child(struct thread *parent) {
  struct thread *guest = thread_by_id(parent->child);
  vforker = parent->id;
  lift_all(true);
  if (guest) release_thread(guest);
  else ptrace(PTRACE_DETACH, parent->child, 0, 0);
  parent->child = 0;
}

static void release_parent(bool is_shared) {
  parent_in_waiting.threads = allocate(NULL, thread_count() * sizeof(struct thread *));
  parent_in_waiting.memory = fcntl(program->memory, F_DUPFD_CLOEXEC, 0);
  while (thread_count()) {
    struct thread *t = all_threads()[0];
    abandon_wait(t);
    t->pending.wait = (struct wait){0};
    unlist_thread(parent_in_waiting.threads[parent_in_waiting.count++] = t);
  }
  if (!is_shared) release_vfork_parent();
}

void release_vfork_parent(void) {
  if (!parent_in_waiting.count) return;
  remove_traps_from(parent_in_waiting.memory);
  close(parent_in_waiting.memory);
  while (parent_in_waiting.count)
    detach_thread(parent_in_waiting.threads[--parent_in_waiting.count]);
  free(parent_in_waiting.threads);
}

/* The child takes its parent's number, so that a step or a call carries on in it. */
static void follow_child(struct thread *parent, bool is_shared) {
  struct thread before = *parent;
  release_parent(is_shared);
  begin_program(before.child, program->origin);
  add_newborn(program->id, program->id, false);
  first_thread()->number = before.number;
  first_thread()->call_depth = before.call_depth;
  adopt_image();
  forget_patches(false);
  for (struct trap *trap = traps; trap < traps + trap_count; trap++)
    host_write(trap->address, trap->instruction, trap->size);
}

static struct thread *parent_of(pid_t child) {
  EACH_THREAD(t) if (t->child == child) return t;
  return NULL;
}

/* A child of vfork may wait for the program's other threads before it execs, so they run on. */
static bool can_be_guest(void) {
#ifdef OBSERVES_SYSCALLS
  return thread_count() > 1;
#else
  return false;
#endif
}

/* Whether the file that a guest is about to exec would give it another user's or group's rights. */
static bool would_gain_rights(struct thread *guest) {
  char name[PATH_MAX] = "", path[PATH_MAX + 64];
  struct syscall call;
  struct stat file;
  if (!read_syscall(guest, &call) || call.number != SYS_execve || geteuid() == 0) return false;
  host_read(call.arguments[0], name, sizeof name - 1);
  snprintf(path, sizeof path, "/proc/%d/%s/%s", guest->id, *name == '/' ? "root" : "cwd", name);
  return stat(path, &file) == 0 && (file.st_mode & (S_ISUID | S_ISGID));
}

/* Acts on a thread's FORKED, VFORKED or WILL_EXEC; true if a child is now the program. */
bool follow_fork(struct thread *t) {
  enum event event = t->pending.event;
  pid_t child = event == WILL_EXEC ? t->id : t->child;
  bool follows = event != WILL_EXEC && policy.follow_child && !t->is_guest;
  if (event == VFORKED && !follows && (can_be_guest() || keeps_child_of(t))) {
    t->pending.event = NO_EVENT;
    add_newborn(child, child, keeps_child_of(t));
    return false;
  }
  if (event == WILL_EXEC && t->is_kept && !would_gain_rights(t)) {
    t->pending.event = NO_EVENT;
    return false;
  }
  if (follows) settle_world();
  else stop_world();
  struct thread *parent = parent_of(child), *guest = thread_by_id(child);
  if (guest) guest->pending.event = NO_EVENT;
  if (!parent) {
    if (!guest) ptrace(PTRACE_DETACH, child, 0, 0);
    return false;
  }
  parent->pending.event = NO_EVENT;
  if (follows) {
    follow_child(parent, event == VFORKED);
  } else if (event == FORKED) {
    part_with_child(parent, child);
    parent->child = 0;
  } else {
    release_vfork_child(parent);
  }
  return follows;
}

/* Until now `program->memory` has been the old image's, which only guests can still be using. */
void finish_exec(void) {
  settle_world();
  vforker = 0;
  release_vfork_parent();
  withdraw_patches();
  forget_patches(true);
  unplant_traps(false);
  cover_detours(false);
  for (size_t i = thread_count(); i-- > 0;) {
    struct thread *t = all_threads()[i];
    if (t->process != program->id) release_thread(t);
  }
  clear_watches(true);
  EACH_THREAD(t) t->pending.event = NO_EVENT;
  forget_contexts();
  EACH_THREAD(t) t->call_depth = 0;
  forget_syscall_site();
  adopt_image();
}

/* The table of threads: parking them in their handlers, and their registers while they are there.
 */
#include "linked.h"

#include <time.h>

/* A thread that has the hold signal blocked, as the C library's helpers do, is not waited for. */
enum { HOLD_MS = 100 };

/* How long a new thread may take to run for the first time. */
enum { BIRTH_MS = 5000 };

/* Operations of futex, whose header not every C library has. */
enum { PRIVATE_WAIT = 128, PRIVATE_WAKE };

struct thread threads[THREAD_LIMIT];
int thread_places;

static word last_number;
static int busy;

struct thread *thread_for(int id) {
  struct thread *found = NULL, *vacant = NULL;
  while (__atomic_exchange_n(&busy, 1, __ATOMIC_ACQUIRE)) SYS(sched_yield);
  for (struct thread *t = threads; t < threads + thread_places && !found; t++)
    if (t->id == id) found = t;
    else if (!t->id) vacant = t;
  if (!found && (vacant || thread_places < THREAD_LIMIT)) {
    found = vacant ? vacant : &threads[thread_places];
    *found = (struct thread){.id = id};
    if (!vacant) __atomic_add_fetch(&thread_places, 1, __ATOMIC_RELEASE);
  }
  __atomic_store_n(&busy, 0, __ATOMIC_RELEASE);
  return found;
}

void forget_threads(void) { last_number = thread_places = busy = 0; }

bool is_parked(const struct thread *t) { return __atomic_load_n(&t->parked, __ATOMIC_ACQUIRE); }

struct thread *parked_thread(word number) {
  EACH_THREAD(t) if (t->number == number && is_parked(t)) return t;
  return NULL;
}

bool host_has_thread(word thread) { return parked_thread(thread) != NULL; }

word counter(const struct thread *t) { return *(unsigned long *)t->context.pc; }

void park(struct thread *t) {
  t->pointer = (unsigned long)THREAD_POINTER;
  __atomic_store_n(&t->parked, 1, __ATOMIC_RELEASE);
  wake_server();
  while (is_parked(t)) SYS(futex, &t->parked, PRIVATE_WAIT, 1);
}

void unpark(struct thread *t) {
  t->wanted = false;
  __atomic_store_n(&t->parked, 0, __ATOMIC_RELEASE);
  SYS(futex, &t->parked, PRIVATE_WAKE, 1);
}

static word blocked_by(long id) {
  static char status[4096];
  status[read_proc(id, "status", status, sizeof status - 1)] = 0;
  for (const char *at = status; *at; at++) {
    if (at[0] != 'B' || at[1] != 'l' || at[2] != 'k' || at[3] != ':') continue;
    at += 5;
    return scan_number(&at, 16);
  }
  return 0;
}

/* QEMU has threads of its own in the process, which the hold signal would crash. They alone block
 * SIGTRAP and not that signal; but until it has first run, any thread blocks everything. QEMU is
 * known by its not letting the server block SIGSEGV. */
static bool is_emulators(long id) {
  if (blocked_by(SYS(gettid)) & signal_bit(SIGSEGV)) return false;
  word blocked = blocked_by(id);
  for (int waited = 0; blocked & signal_bit(SIGSEGV) && waited < BIRTH_MS; waited++) {
    wait_for(NULL, 0, 1);
    blocked = blocked_by(id);
  }
  return (blocked & signal_bit(SIGTRAP)) && !(blocked & signal_bit(HOLD_SIGNAL));
}

/* Gives how many threads it has newly asked to park. */
static int ask_tasks(void) {
  static struct entry {
    uint64_t inode, offset;
    unsigned short length;
    char type, name[5];
  } entries[512];
  long folder = open_file("/proc/self/task", O_RDONLY), length, self = SYS(gettid);
  int count = 0;
  while ((length = SYS(getdents64, folder, entries, sizeof entries)) > 0)
    for (char *at = (char *)entries; at < (char *)entries + length;
         at += ((struct entry *)at)->length) {
      const char *name = at + offsetof(struct entry, name);
      long id = scan_number(&name, 10);
      struct thread *t = id && id != self ? thread_for(id) : NULL;
      if (!t) continue;
      if (!t->number && !t->asked && !is_parked(t) && is_emulators(id))
        t->asked = t->is_deaf = true;
      __atomic_store_n(&t->wanted, true, __ATOMIC_SEQ_CST);
      if (is_parked(t) || __atomic_exchange_n(&t->asked, true, __ATOMIC_SEQ_CST)) continue;
      count += SYS(tgkill, owner_process, id, HOLD_SIGNAL) == 0;
    }
  SYS(close, folder);
  return count;
}

static bool is_awaited(struct thread *t) {
  if (is_parked(t)) return false;
  if (SYS(tgkill, owner_process, t->id, 0) != 0) t->id = 0;
  return t->id && !t->is_deaf;
}

void host_hold(void) {
  bool all_parked = true;
  EACH_THREAD(t) all_parked &= is_parked(t) || t->is_deaf;
  if (all_parked && last_number) return;
  do {
    word deadline = nanoseconds(CLOCK_MONOTONIC) + HOLD_MS * (word)1000000;
    all_parked = ask_tasks() == 0;
    EACH_THREAD(t) {
      while (is_awaited(t) && !(t->is_deaf = nanoseconds(CLOCK_MONOTONIC) > deadline))
        await_bell(5);
    }
  } while (!all_parked);
  EACH_THREAD(first)
    if (first->id == owner_process && !first->number) first->number = ++last_number;
  EACH_THREAD(t) if (is_parked(t) && !t->number) t->number = ++last_number;
}

void host_list_threads(void) {
  host_hold();
  for (word number = 1; number <= last_number; number++) {
    struct thread *t = parked_thread(number);
    char name[64];
    size_t length = t ? read_proc(t->id, "comm", name, sizeof name) : 0;
    if (t) put_word(number), put_word(t->id), put_block(name, length ? length - 1 : 0);
  }
}

static struct part part_of(struct thread *t, word set) {
  if (t && set == SIGNAL_GENERAL_SET) return t->context.general;
  if (t && set == SIGNAL_FLOAT_SET) return t->context.floating;
  return t && set == THREAD_POINTER_SET ? (struct part)PART(t->pointer) : (struct part){0};
}

struct general host_general(word thread) {
  struct thread *t = parked_thread(thread);
  struct part part = part_of(t, SIGNAL_GENERAL_SET);
  word sp = t ? *(unsigned long *)t->context.sp : 0;
  return (struct general){SIGNAL_GENERAL_SET, sp, {part.bytes, part.length}};
}

int host_get_registers(word thread, word set) {
  struct part part = part_of(parked_thread(thread), set);
  put_block(part.bytes, part.length);
  return parked_thread(thread) ? 0 : ESRCH;
}

int host_set_registers(word thread, word set, struct block bytes) {
  struct part part = part_of(parked_thread(thread), set);
  if (part.length != bytes.length) return EINVAL;
  copy_bytes(part.bytes, bytes.bytes, part.length);
  return 0;
}

int host_signal(word thread, int signal) {
  struct thread *t = parked_thread(thread);
  if (!t) return ESRCH;
  t->now.owed = native_signal(signal);
  t->now.forced = true;
  return 0;
}

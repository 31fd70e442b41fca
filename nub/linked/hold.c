/* Holding every thread still: each is sent the hold signal, and parks in the nub's handler. */
#include "linked.h"

#include <time.h>

/* A thread that is asleep after this long has the signal blocked, or is deep in the kernel. One
 * that is running is only short of time, and is waited for far longer. */
enum { ASLEEP_MS = 100, RUNNING_MS = 5000 };

/* How long threads may keep being found in the nub's own code, before they are held there. */
enum { INSIDE_MS = 1000 };

static bool is_held, is_impatient;
static int execing, asking;

word milliseconds(void) { return nanoseconds(CLOCK_MONOTONIC) / 1000000; }

bool is_alive(long process, long thread) { return SYS(tgkill, process, thread, 0) != -ESRCH; }

/* What /proc says of a thread: the letter of its state, and the signals that it has blocked. */
struct status {
  char state;
  word blocked;
};

static const char *after(const char *text, const char *label) {
  for (; *text; text++) {
    size_t same = 0;
    while (label[same] && text[same] == label[same]) same++;
    if (!label[same]) return text + same;
  }
  return NULL;
}

static struct status status_of(long id) {
  char text[4096];
  text[read_proc(id, "status", text, sizeof text - 1)] = 0;
  const char *state = after(text, "\nState:\t"), *blocked = after(text, "\nSigBlk:\t");
  return (struct status){state ? *state : 'R', blocked ? scan_number(&blocked, 16) : ~(word)0};
}

/* QEMU is known by its never letting SIGSEGV be blocked. /proc has the host's numbers. */
enum { HOSTS_TRAP = 5, HOSTS_FPE = 8, HOSTS_SEGV = 11 };

bool is_emulated(void) {
  static enum { UNKNOWN, NATIVE, EMULATED } found;
  if (!found) found = status_of(SYS(gettid)).blocked & BIT(HOSTS_SEGV) ? NATIVE : EMULATED;
  return found == EMULATED;
}

/* QEMU has threads of its own in the process. They alone block SIGTRAP and not SIGFPE. */
static bool is_emulators(long id) {
  word blocked = is_emulated() ? status_of(id).blocked : 0;
  return (blocked & BIT(HOSTS_TRAP)) && !(blocked & BIT(HOSTS_FPE));
}

/* A hold signal that was pending across exec would kill the new program. */
void begin_exec(void) {
  if (!is_active || is_guest()) return;
  __atomic_store_n(&execing, SYS(gettid), __ATOMIC_SEQ_CST);
  do SYS(sched_yield);
  while (__atomic_load_n(&asking, __ATOMIC_SEQ_CST));
  SYS(sched_yield);
}

void end_exec(void) {
  if (execing == SYS(gettid)) __atomic_store_n(&execing, 0, __ATOMIC_SEQ_CST);
}

static void ask(struct thread *t) {
  __atomic_store_n(&t->wanted, true, __ATOMIC_SEQ_CST);
  if (is_parked(t) || __atomic_exchange_n(&t->asked, true, __ATOMIC_SEQ_CST)) return;
  __atomic_store_n(&asking, 1, __ATOMIC_SEQ_CST);
  bool is_execing = __atomic_load_n(&execing, __ATOMIC_SEQ_CST) == t->id;
  if (is_execing || send_from_nub(t->id, HOLD_SIGNAL) != 0) t->asked = false;
  __atomic_store_n(&asking, 0, __ATOMIC_SEQ_CST);
}

/* A thread that is in the nub's own code goes on, and is asked again. Where it can, it goes by
 * single steps, and each of those comes here too. */
bool answer_hold(struct thread *t, const struct context *context) {
  bool cannot_step = !(host_abilities() & CAN_STEP);
  bool may_be_inside = is_dying() || (cannot_step && (is_impatient || t->is_unresponsive));
  t->is_unresponsive = false;
  __atomic_store_n(&t->asked, false, __ATOMIC_SEQ_CST);
  bool is_wanted = __atomic_load_n(&t->wanted, __ATOMIC_SEQ_CST);
  bool must_leave = is_wanted && !may_be_inside && is_nubs_code(counter_of(context));
#ifdef STEP_FLAG
  if (must_leave) FLAGS(context) |= STEP_FLAG;
#endif
  return is_wanted && !must_leave;
}

/* Gives whether it found any that was running. */
static bool ask_tasks(void) {
  static struct entry {
    uint64_t inode, offset;
    unsigned short length;
    char type, name[5];
  } entries[512];
  long folder = open_file("/proc/self/task", O_RDONLY), length, self = SYS(gettid);
  bool has_asked = false;
  while ((length = SYS(getdents64, folder, entries, sizeof entries)) > 0)
    for (char *at = (char *)entries; at < (char *)entries + length;
         at += ((struct entry *)at)->length) {
      const char *name = at + offsetof(struct entry, name);
      long id = scan_number(&name, 10);
      struct thread *t = id && id != self ? thread_for(id) : NULL;
      if (!t) continue;
      if (!t->number && !t->asked && !is_parked(t) && is_emulators(id))
        t->asked = t->is_unresponsive = true;
      has_asked |= !is_parked(t) && !t->is_unresponsive;
      ask(t);
    }
  SYS(close, folder);
  return has_asked;
}

bool has_ended(const struct thread *t) {
  return !is_parked(t) && !is_alive(t->is_guest ? t->id : owner_process, t->id);
}

/* Guests are not held, but one that is passing a trap is about to park. */
static void await_thread(struct thread *t, word start) {
  for (word next_look = start + ASLEEP_MS; !is_parked(t); await_bell(1)) {
    if (has_ended(t)) return forget_thread(t);
    if (t->is_guest ? !t->stepping : t->is_unresponsive) return;
    word now = milliseconds();
    is_impatient = now > start + INSIDE_MS;
    if (now > next_look) {
      next_look = now + ASLEEP_MS;
      /* The C library may have put its own handler in place of ours, and taken the signal. */
      if (borrow_signal(HOLD_SIGNAL)) t->asked = false;
      else if (now > start + RUNNING_MS || (t->asked && status_of(t->id).state != 'R')) {
        t->is_unresponsive = !is_parked(t);
        return;
      }
    }
    if (!t->is_guest) ask(t);
  }
}

void end_hold(void) { is_held = false; }

/* A thread may start another before it parks, so they are listed until none is new. */
void host_hold(void) {
  if (is_held) return;
  borrow_signal(HOLD_SIGNAL);
  for (bool is_over = false; !is_over;) {
    word start = milliseconds();
    is_impatient = false;
    is_over = !ask_tasks();
    EACH_THREAD(t) await_thread(t, start);
  }
  number_threads();
  is_held = true;
}

void forget_hold(void) {
  is_held = false;
  execing = asking = 0;
}

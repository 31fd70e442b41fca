/* The table of threads: parking them in their handlers, and their registers while they are there.
 */
#include "linked.h"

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

void forget_thread(struct thread *t) {
  if (!t->stepping) t->id = 0;
}

void forget_threads(void) { last_number = thread_places = busy = 0; }

bool is_parked(const struct thread *t) { return __atomic_load_n(&t->parked, __ATOMIC_SEQ_CST); }

struct thread *parked_thread(word number) {
  EACH_THREAD(t) if (number && t->number == number && is_parked(t)) return t;
  return NULL;
}

bool host_has_thread(word thread) { return parked_thread(thread) != NULL; }

bool is_owed_arrival(const struct thread *t) {
  return t->pending.owed && t->pending.owed == t->pending.arrived.si_signo;
}

bool has_put_off_signal(const struct thread *t) {
  return is_owed_arrival(t) && !(BIT(t->pending.owed) & CORE_SIGNALS);
}

word counter(const struct thread *t) { return counter_of(&t->context); }

void park(struct thread *t) {
  t->pointer = (unsigned long)THREAD_POINTER;
  t->is_unresponsive = false;
  __atomic_store_n(&t->parked, 1, __ATOMIC_SEQ_CST);
  wake_server();
  while (is_parked(t)) SYS(futex, &t->parked, PRIVATE_WAIT, 1);
}

void unpark(struct thread *t) {
  end_hold();
  t->wanted = false;
  __atomic_store_n(&t->parked, 0, __ATOMIC_RELEASE);
  SYS(futex, &t->parked, PRIVATE_WAKE, 1);
}

void number_threads(void) {
  EACH_THREAD(first)
    if (first->id == owner_process && !first->number) first->number = ++last_number;
  EACH_THREAD(t) if (is_parked(t) && !t->number && !t->is_guest) t->number = ++last_number;
}

void host_list_threads(void) {
  host_hold();
  for (word number = 1; number <= last_number; number++) {
    struct thread *t = parked_thread(number);
    if (!t) continue;
    char name[64];
    size_t length = read_proc(t->id, "comm", name, sizeof name);
    put_word(number);
    put_word(t->id);
    put_block(name, length ? length - 1 : 0); /* less its newline */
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

static const int by_portable_number[32] = {
    0,       SIGHUP,  SIGINT,  SIGQUIT, SIGILL,    SIGTRAP, SIGABRT,  SIGBUS,
    SIGFPE,  SIGKILL, SIGUSR1, SIGSEGV, SIGUSR2,   SIGPIPE, SIGALRM,  SIGTERM,
    0,       SIGCHLD, SIGCONT, SIGSTOP, SIGTSTP,   SIGTTIN, SIGTTOU,  SIGURG,
    SIGXCPU, SIGXFSZ, SIGVTALRM, SIGPROF, SIGWINCH, SIGIO,  SIGPWR,   SIGSYS};

static int native_signal(int portable) {
  return portable < 32 ? by_portable_number[portable] : portable;
}

int portable_signal(int signal) {
  for (int i = 0; i < 32; i++)
    if (by_portable_number[i] == signal) return i;
  return signal;
}

const siginfo_t *host_signal_info(word thread) {
  static const siginfo_t none;
  const struct thread *t = parked_thread(thread);
  if (is_owed_arrival(t) || t->pending.event == SIGNALLED) return &t->pending.arrived;
  return t->parked_by->si_signo == SIGTRAP ? t->parked_by : &none;
}

int host_signal(word thread, int signal) {
  struct thread *t = parked_thread(thread);
  if (!t) return ESRCH;
  if (has_put_off_signal(t))
    return signal ? -SYS(tgkill, owner_process, t->id, native_signal(signal)) : 0;
  t->pending.owed = native_signal(signal);
  t->pending.forced = true;
  return 0;
}

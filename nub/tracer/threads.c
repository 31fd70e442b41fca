/* The table of threads, and their registers and signal masks. */
#include "tracer.h"

#include <sys/uio.h>

enum { REGISTER_SET_LIMIT = 1 << 16 };

struct thread *add_thread(pid_t id) {
  static word last_number;
  struct thread *t = allocate(NULL, sizeof *t);
  *t = (struct thread){.id = id, .number = ++last_number};
  program.threads = allocate(program.threads, (program.thread_count + 2) * sizeof t);
  program.threads[program.thread_count++] = t;
  program.threads[program.thread_count] = NULL;
  return t;
}

void remove_thread(struct thread *t) {
  struct thread **place = program.threads;
  while (*place != t) place++;
  for (; *place; place++) place[0] = place[1];
  program.thread_count--;
  free(t);
}

struct thread *thread_by_id(pid_t id) {
  EACH_THREAD(t) if (t->id == id) return t;
  return NULL;
}

struct thread *thread_by_number(word number) {
  EACH_THREAD(t) if (t->number == number) return t;
  return NULL;
}

void host_list_threads(void) {
  EACH_THREAD(t) {
    char name[64];
    size_t length = read_proc(t->id, "comm", name, sizeof name);
    put_word(t->number);
    put_word(t->id);
    put_block(name, length ? length - 1 : 0);
  }
}

size_t read_set(pid_t id, int set, void *bytes, size_t size) {
  struct iovec vector = {bytes, size};
  return ptrace(PTRACE_GETREGSET, id, (long)set, &vector) == 0 ? vector.iov_len : 0;
}

bool write_set(pid_t id, int set, const void *bytes, size_t size) {
  struct iovec vector = {(void *)bytes, size};
  return ptrace(PTRACE_SETREGSET, id, (long)set, &vector) == 0;
}

bool read_registers(const struct thread *t, registers *r) {
  memset(r, 0, sizeof *r);
  return read_set(t->id, NT_PRSTATUS, r, sizeof *r) == sizeof *r;
}

bool write_registers(const struct thread *t, const registers *r) {
  return write_set(t->id, NT_PRSTATUS, r, sizeof *r);
}

word counter(const struct thread *t) {
  registers r;
  read_registers(t, &r);
  return PC(&r);
}

bool host_has_thread(word thread) { return thread_by_number(thread) != NULL; }

struct general host_general(word thread) {
  static registers r;
  struct thread *t = thread_by_number(thread);
  bool is_read = t && read_registers(t, &r);
  return (struct general){NT_PRSTATUS, SP(&r), {(byte *)&r, is_read ? sizeof r : 0}};
}

int host_get_registers(word thread, word set) {
  struct thread *t = thread_by_number(thread);
  if (!t) return ESRCH;
  size_t length = read_set(t->id, set, open_block(), REGISTER_SET_LIMIT);
  if (!length) return errno;
  close_block(length);
  return 0;
}

int host_set_registers(word thread, word set, struct block bytes) {
  struct thread *t = thread_by_number(thread);
  if (!t) return ESRCH;
  word before = counter(t);
  if (!write_set(t->id, set, bytes.bytes, bytes.length)) return errno;
  registers r;
  if (read_registers(t, &r) && PC(&r) != before) {
    leave_syscall(&r); /* a restart would move the new counter back by an instruction */
    write_registers(t, &r);
  }
  return 0;
}

/* Whether the thread's next move is a system call, new or restarted, and so may block. */
bool at_syscall(const struct thread *t) {
  enum { ERESTARTSYS = 512, ERESTART_RESTARTBLOCK = 516 };
  registers r;
  byte code[sizeof SYSCALL_INSTRUCTION - 1];
  if (!read_registers(t, &r)) return false;
  long *result = syscall_result(&r);
  if (result && -*result >= ERESTARTSYS && -*result <= ERESTART_RESTARTBLOCK) return true;
  return fetch_untrapped(PC(&r), code, sizeof code) == sizeof code &&
         memcmp(code, SYSCALL_INSTRUCTION, sizeof code) == 0;
}

/* Faults stay unblocked: the kernel resets the handler of a blocked signal that it must raise. */
void put_off_signals(struct thread *t) {
  if (t->masked || ptrace(PTRACE_GETSIGMASK, t->id, sizeof t->mask, &t->mask) != 0) return;
  word faults = signal_bit(SIGTRAP) | signal_bit(SIGSEGV) | signal_bit(SIGBUS) |
                signal_bit(SIGILL) | signal_bit(SIGFPE) | signal_bit(SIGSYS);
  word mask = t->mask | ~faults;
  t->masked = ptrace(PTRACE_SETSIGMASK, t->id, sizeof mask, &mask) == 0;
}

void restore_signals(struct thread *t) {
  if (t->masked) ptrace(PTRACE_SETSIGMASK, t->id, sizeof t->mask, &t->mask);
  t->masked = false;
}

int host_signal(word thread, int signal) {
  struct thread *t = thread_by_number(thread);
  if (!t) return ESRCH;
  if (t->now.owed.si_signo != signal) t->now.owed = (siginfo_t){.si_signo = signal};
  t->now.forced = true;
  return 0;
}

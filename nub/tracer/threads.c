/* The table of threads, and their registers. */
#include "threads.h"

#include <sys/uio.h>

#include "../core/host.h"
#include "../core/serve.h"
#include "linux.h"
#include "program.h"

enum { REGISTER_SET_LIMIT = 1 << 16 };

static struct thread **table;
static size_t count;

struct thread *const *all_threads(void) { return table; }

size_t thread_count(void) { return count; }

struct thread *add_thread(pid_t id, pid_t process) {
  static word last_number;
  struct thread *t = allocate(NULL, sizeof *t);
  *t = (struct thread){.id = id, .process = process, .is_guest = process != program->id};
#ifdef NO_HARDWARE_STEP
  t->is_guest = false; /* only the debugger can get it past a trap, so it must know of it */
#endif
  if (!t->is_guest) t->number = ++last_number;
  table = allocate(table, (count + 2) * sizeof t);
  table[count++] = t;
  table[count] = NULL;
  return t;
}

void unlist_thread(struct thread *t) {
  struct thread **place = table;
  while (*place != t) place++;
  for (; *place; place++) place[0] = place[1];
  count--;
}

void remove_thread(struct thread *t) {
  unlist_thread(t);
  free(t);
}

struct thread *thread_by_id(pid_t id) {
  EACH_THREAD(t) if (t->id == id) return t;
  return NULL;
}

struct thread *thread_by_number(word number) {
  EACH_THREAD(t) if (t->number == number && !t->is_guest) return t;
  return NULL;
}

struct thread *first_thread(void) {
  EACH_THREAD(t) if (!t->is_guest) return t;
  return NULL;
}

void host_list_threads(void) {
  EACH_THREAD(t) {
    char name[64];
    if (t->is_guest) continue;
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

/* With the tag, the counter would match no trap, and a step would plant its own amid instructions.
 */
static void untag_counter(struct thread *t) {
#ifdef COUNTER_TAG
  if (!t->has_registers || !(PC(&t->registers) & COUNTER_TAG)) return;
  PC(&t->registers) &= ~COUNTER_TAG;
  write_set(t->id, NT_PRSTATUS, &t->registers, sizeof t->registers);
#else
  (void)t;
#endif
}

bool read_registers(struct thread *t, registers *r) {
  if (!t->has_registers) {
    memset(&t->registers, 0, sizeof *r);
    t->has_registers = read_set(t->id, NT_PRSTATUS, &t->registers, sizeof *r) == sizeof *r;
    untag_counter(t);
  }
  *r = t->registers;
  return t->has_registers;
}

bool write_registers(struct thread *t, const registers *r) {
  t->registers = *r;
  return t->has_registers = write_set(t->id, NT_PRSTATUS, r, sizeof *r);
}

word counter(struct thread *t) {
  registers r;
  read_registers(t, &r);
  return PC(&r);
}

void set_thread_counter(struct thread *t, word pc) {
  registers r;
  if (!read_registers(t, &r)) return;
  PC(&r) = pc;
  write_registers(t, &r);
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
#ifdef THREAD_POINTER_REQUEST
  unsigned long pointer;
  if (set == THREAD_POINTER_SET) {
    if (ptrace(THREAD_POINTER_REQUEST, t->id, 0, &pointer) != 0) return errno;
    put_block(&pointer, sizeof pointer);
    return 0;
  }
#endif
#ifdef COUNTER_TAG
  counter(t); /* which removes it */
#endif
  size_t length = read_set(t->id, set, open_block(), REGISTER_SET_LIMIT);
  if (!length) return errno;
  close_block(length);
  return 0;
}

int host_set_registers(word thread, word set, struct block bytes) {
  struct thread *t = thread_by_number(thread);
  if (!t) return ESRCH;
  if (t->in_syscall) return failure(EBUSY, "the thread is in a system call");
  word before = counter(t);
  t->has_registers = false;
  if (!write_set(t->id, set, bytes.bytes, bytes.length)) return errno;
  registers r;
  if (read_registers(t, &r) && PC(&r) != before) {
    leave_syscall(&r); /* a restart would move the new counter back by an instruction */
    write_registers(t, &r);
    t->pending.wait = (struct wait){0};
    t->pending.reentry = 0;
    t->pending.caught.has_begun = false;
  }
  return 0;
}

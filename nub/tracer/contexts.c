/* The contexts of threads in which the debugger has made a call. */
#include "tracer.h"

enum { SET_LIMIT = 1 << 14 };

static const int sets[] = SAVED_SETS;
#define SET_COUNT (sizeof sets / sizeof *sets)

struct saved {
  struct saved *older;
  word number, thread, mask;
  registers general;
  struct standing standing;
  struct {
    size_t length;
    byte bytes[SET_LIMIT];
  } sets[SET_COUNT];
};

static struct saved *newest;

int host_save(word thread) {
  static word last_number;
  struct thread *t = thread_by_number(thread);
  registers r;
  if (!t || !read_registers(t, &r)) return ESRCH;
  if (t->now.news == FORKED || t->now.news == VFORKED) return failure(EBUSY, "it is forking");

  struct saved *c = allocate(NULL, sizeof *c);
  *c = (struct saved){newest, ++last_number, thread, .general = r, .standing = t->now};
  for (size_t i = 0; i < SET_COUNT; i++)
    c->sets[i].length = read_set(t->id, sets[i], c->sets[i].bytes, SET_LIMIT);
  ptrace(PTRACE_GETSIGMASK, t->id, sizeof c->mask, &c->mask);
  newest = c;

  t->now = (struct standing){0};
  leave_syscall(&r);
  write_registers(t, &r);
  put_word(c->number);
  return 0;
}

static void reinstate(const struct saved *c, struct thread *t, bool with_mask) {
  for (size_t i = 0; i < SET_COUNT; i++)
    if (c->sets[i].length) write_set(t->id, sets[i], c->sets[i].bytes, c->sets[i].length);
  write_registers(t, &c->general);
  if (with_mask) ptrace(PTRACE_SETSIGMASK, t->id, sizeof c->mask, &c->mask);
  t->now = c->standing;
}

int host_restore(word number, enum restore how) {
  struct saved **place = &newest;
  while (*place && (*place)->number != number) place = &(*place)->older;
  struct saved *c = *place;
  if (!c) return ENOENT;
  struct thread *t = thread_by_number(c->thread);
  if (t && how != RESTORE_FORGET) reinstate(c, t, how == RESTORE_UNWOUND);
  *place = c->older;
  free(c);
  return 0;
}

void host_list_contexts(void) {
  for (struct saved *c = newest; c; c = c->older) put_word(c->number), put_word(c->thread);
}

void forget_contexts(void) {
  while (newest) host_restore(newest->number, RESTORE_FORGET);
}

void unwind_contexts(void) {
  while (newest) host_restore(newest->number, RESTORE_UNWOUND);
}

/* The kernel, reached without the C library, in which the user may have planted traps. */
#ifndef LDB_SYSTEM_H
#define LDB_SYSTEM_H

#include "../machine/machine.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/syscall.h>

/* A system call of up to five arguments. It gives a negated errno if it fails. */
#define SYS(...) SYS_PADDED(__VA_ARGS__, 0, 0, 0, 0, 0, 0)
#define SYS_PADDED(name, a, b, c, d, e, ...) \
  system_call(SYS_##name, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e))

/* Text that is built up in a fixed space, and cut short at its end. Any path fits. */
struct text {
  char bytes[4096 + 256];
  size_t length;
};

void add_text(struct text *text, const char *more);
void add_number(struct text *text, word number, int base);
/* Moves `*at` past the digits that it reads. */
word scan_number(const char **at, int base);
bool same_text(const char *a, const char *b);
void complain(const char *text);

long open_file(const char *path, int flags);
size_t read_file(const char *path, void *bytes, size_t size);
size_t read_proc(long id, const char *name, void *bytes, size_t size);
word nanoseconds(int clock);
/* A negative time is for ever. */
void wait_for(struct pollfd *interests, size_t count, long milliseconds);

#endif

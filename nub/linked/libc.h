/* The C library's functions that the nub stands in for, and the way to the library's own.
 *
 * In a dynamic program the nub's definitions come before the library's. In a static one the linker
 * puts them there, by --wrap: src/wire/nub/build.ts finds their names. */
#ifndef LDB_LIBC_H
#define LDB_LIBC_H

#include "linked.h"

#include <stdlib.h>

/* The definitions are weak, so that a program may have its own. */
#define STAND_IN(result, name, parameters)                                                         \
  EXPORTED __attribute__((weak, section("ldb_stand_ins"))) result OURS(name) parameters

#ifdef LDB_STATIC
#define OURS(name) __wrap_##name
#define REAL(name) ({ extern __typeof__(name) __real_##name; __real_##name; })
#else
#define OURS(name) name

/* All are looked up before main, since dlsym may not be called from a handler or after vfork. */
struct library_function {
  const char *name;
  void *address;
};
void *find_in_library(struct library_function *function);

#define REAL(function)                                                                             \
  ({                                                                                               \
    static struct library_function real                                                            \
        __attribute__((section("ldb_library"), used, aligned(2 * sizeof(long)))) = {#function, 0}; \
    (__typeof__(function) *)(real.address ? real.address : find_in_library(&real));                \
  })
#endif

/* entry.c */
void prepare(void);

static inline int fail_with(int error) {
  errno = error;
  return -1;
}

#endif

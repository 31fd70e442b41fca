/* Where the nub meets the program: before main, and in a forked child. */
#include "libc.h"

#include <dlfcn.h>
#include <pthread.h>

typedef int main_function(int, char **, char **);

bool is_active;

/* The id of the process whose memory this is. A fork's copy of it is zero, where the kernel can. */
static long *home;
static bool home_is_wiped;

#ifndef LDB_STATIC
#define UNEXPORTED __attribute__((visibility("hidden")))
extern UNEXPORTED struct library_function __start_ldb_library[], __stop_ldb_library[];

/* Before 2.36, glibc's dlsym gives the oldest version of the next definition, not the current. */
static void *newer_version(const char *name) {
#ifdef __GLIBC__
#if !__GLIBC_PREREQ(2, 36)
  if (same_text(name, "timer_create")) return dlvsym(RTLD_NEXT, name, "GLIBC_2.3.3");
  if (same_text(name, "posix_spawn") || same_text(name, "posix_spawnp"))
    return dlvsym(RTLD_NEXT, name, "GLIBC_2.15");
#endif
#endif
  (void)name;
  return NULL;
}

void *find_in_library(struct library_function *function) {
  void *newer = newer_version(function->name);
  return function->address = newer ? newer : dlsym(RTLD_NEXT, function->name);
}

/* The program is not to hear from dlerror of one that is missing. */
static void find_library(void) {
  for (struct library_function *f = __start_ldb_library; f < __stop_ldb_library; f++)
    find_in_library(f);
  dlerror();
}
#else
static void find_library(void) {}
#endif

static void after_fork(void) {
  if (*home == SYS(getpid)) return;
  *home = SYS(getpid);
  keep_spares_after_fork();
  forget_debugger();
}

/* A child that was made without the C library's fork is noticed here. */
bool is_guest(void) {
  if (!*home) after_fork();
  return *home != SYS(getpid);
}

bool guest_shares_memory(void) { return home_is_wiped && !is_emulated(); }

#ifdef __GLIBC__
static void at_exit(int code, void *unused) { announce_ending(code, unused != NULL); }
#endif

static void read_settings(void) {
  settings = (struct settings){.address = getenv("LDB_NUB_ADDRESS"),
                               .wait = getenv("LDB_NUB_WAIT"),
                               .token = getenv("LDB_TOKEN"),
                               .temporary = getenv("TMPDIR"),
                               .is_quiet = getenv("LDB_NUB_QUIET") != NULL};
  if (settings.is_quiet) unsetenv("LDB_NUB_QUIET");
}

/* Whatever was set before now, by the parent or by a library, is taken for the program's. */
static void take_over_signals(void) {
  stack_t stack;
  SYS(sigaltstack, NULL, &stack);
  if (!(stack.ss_flags & SS_DISABLE)) program_stack = stack;
  ensure_spare();
  take_signals();
  set_program_mask(change_kernel_mask(SIG_BLOCK, 0));
}

void prepare(void) {
  enum { WIPE_ON_FORK = 18 };
  static bool is_prepared;
  if (is_prepared) return;
  is_prepared = true;
  find_library();
  read_settings();
  /* A nub that may not wait has nothing to do, and so stays out of the way of a tracer. */
  if (settings.wait && same_text(settings.wait, "0")) return;
  home = (long *)map_memory(NULL, sizeof *home);
  if (!home) return;
  home_is_wiped = SYS(madvise, home, sizeof *home, WIPE_ON_FORK) == 0;
  *home = SYS(getpid);
  pthread_atfork(NULL, NULL, after_fork);
#ifdef __GLIBC__
  on_exit(at_exit, NULL);
#endif
  take_over_signals();
  is_active = true;
}

__attribute__((constructor(101))) static void at_start(void) { prepare(); }

#ifdef LDB_PRELOAD
static main_function *__real_main;
#else
extern main_function __real_main;
#endif

EXPORTED int __wrap_main(int count, char **arguments, char **environment) {
  prepare();
  if (count > 1 && same_text(arguments[1], "--pause--")) {
    for (int i = 1; i < count; i++) arguments[i] = arguments[i + 1];
    count--;
    if (is_active) ldb_pause();
  }
  return __real_main(count, arguments, environment);
}

#ifdef LDB_PRELOAD
EXPORTED int __libc_start_main(main_function *main, int count, char **arguments, void *a, void *b,
                               void *c, void *d) {
  __real_main = main;
  return REAL(__libc_start_main)(__wrap_main, count, arguments, a, b, c, d);
}
#endif

/* Where the nub meets the program: before main, and in front of the calls that could shut it out.
 *
 * In a dynamic program these definitions come before the C library's. In a static one the linker
 * puts them there, by --wrap. */
#include "linked.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>

#ifdef LDB_STATIC
#define OURS(name) __wrap_##name
#define REAL(name) ({ extern __typeof__(name) __real_##name; __real_##name; })
#else
#define OURS(name) name
#define REAL(name)                                                                                 \
  ({                                                                                               \
    static __typeof__(name) *real;                                                                 \
    real ? real : (real = dlsym(RTLD_NEXT, #name));                                                \
  })
#endif

enum { SPARE_STACK = 1 << 15 };

typedef int main_function(int, char **, char **);

static bool is_ready;

int real_sigaction(int number, const struct sigaction *action, struct sigaction *old) {
#ifdef MASK_IS_MISREAD
  struct sigaction copy;
  if (action) {
    copy = *action;
    ((unsigned long *)&copy.sa_mask)[1] = *(unsigned long *)&copy.sa_mask;
    action = &copy;
  }
#endif
  return REAL(sigaction)(number, action, old);
}

#ifdef __GLIBC__
static void at_exit(int code, void *unused) { announce_ending(code, unused != NULL); }
#endif

static void prepare(void) {
  static byte spare[2 * SPARE_STACK];
  if (is_ready) return;
  is_ready = true;
  settings =
      (struct settings){getenv("LDB_NUB_ADDRESS"), getenv("LDB_NUB_WAIT"), getenv("LDB_TOKEN"),
                        getenv("TMPDIR"), getenv("LDB_NUB_QUIET") != NULL, false};
  if (settings.is_quiet) unsetenv("LDB_NUB_QUIET");
  /* A nub that may not wait has nothing to do, and so stays out of the way of a tracer. */
  settings.is_off = settings.wait && same_text(settings.wait, "0");
  if (settings.is_off) return;
  sigaltstack(&(stack_t){.ss_sp = spare, .ss_size = sizeof spare}, NULL);
  pthread_atfork(NULL, NULL, after_fork);
#ifdef __GLIBC__
  on_exit(at_exit, NULL);
#endif
  take_signals();
}

__attribute__((constructor(101))) static void at_start(void) { prepare(); }

/* A trap or a fault whose signal is blocked ends the process, so those never are. */
static const sigset_t *without_faults(const sigset_t *set, sigset_t *copy) {
  if (!set) return NULL;
  *copy = *set;
  for (int n = 1; n < 32; n++)
    if (is_owned(n) && n != SIGQUIT && n != SIGABRT) sigdelset(copy, n);
  return copy;
}

EXPORTED int OURS(sigaction)(int number, const struct sigaction *given, struct sigaction *old) {
  prepare();
  struct sigaction action, *own = action_for(number);
  if (given) action = *given, without_faults(&given->sa_mask, &action.sa_mask);
  if (!own) return real_sigaction(number, given ? &action : NULL, old);
  if (old) *old = *own;
  if (given) *own = action;
  return 0;
}

static sighandler_t set_handler(int number, sighandler_t handler, int flags) {
  struct sigaction action = {.sa_handler = handler, .sa_flags = flags}, old;
  return OURS(sigaction)(number, &action, &old) == 0 ? old.sa_handler : SIG_ERR;
}

EXPORTED sighandler_t OURS(signal)(int number, sighandler_t handler) {
  prepare();
  if (is_owned(number)) return set_handler(number, handler, SA_RESTART);
  /* Only the C library knows what siginterrupt has asked for. */
  sighandler_t old = REAL(signal)(number, handler);
#ifdef MASK_IS_MISREAD
  struct sigaction action;
  if (real_sigaction(number, NULL, &action) == 0) real_sigaction(number, &action, NULL);
#endif
  return old;
}

/* What glibc makes of `signal` in strict ISO C. */
EXPORTED sighandler_t OURS(__sysv_signal)(int number, sighandler_t handler) {
  return set_handler(number, handler, SA_RESETHAND | SA_NODEFER);
}

EXPORTED int OURS(sigprocmask)(int how, const sigset_t *set, sigset_t *old) {
  sigset_t copy;
  return REAL(sigprocmask)(how, without_faults(set, &copy), old);
}

EXPORTED int OURS(pthread_sigmask)(int how, const sigset_t *set, sigset_t *old) {
  sigset_t copy;
  return REAL(pthread_sigmask)(how, without_faults(set, &copy), old);
}

EXPORTED int OURS(sigsuspend)(const sigset_t *set) {
  sigset_t copy;
  return REAL(sigsuspend)(without_faults(set, &copy));
}

/* What a new thread is to run, until it has taken that. */
static struct start {
  int is_taken;
  void *(*run)(void *), *argument;
} starts[256];

static void drop_spare(void *unused) {
  sigaltstack(&(stack_t){.ss_flags = SS_DISABLE, .ss_sp = unused}, NULL);
}

/* The top of a thread's own stack is set aside, for the handler to run on if the rest overflows. */
EXPORTED void *ldb_thread(void *given) {
  struct start start = *(struct start *)given;
  byte spare[SPARE_STACK];
  void *result;
  __atomic_store_n(&((struct start *)given)->is_taken, 0, __ATOMIC_RELEASE);
  sigaltstack(&(stack_t){.ss_sp = spare, .ss_size = sizeof spare}, NULL);
  pthread_cleanup_push(drop_spare, NULL);
  result = start.run(start.argument);
  pthread_cleanup_pop(1);
  return result;
}

EXPORTED int OURS(pthread_create)(pthread_t *thread, const pthread_attr_t *how,
                                  void *(*run)(void *), void *argument) {
  size_t size = -1;
  if (how) pthread_attr_getstacksize(how, &size);
  for (struct start *s = starts; size >= 16 * SPARE_STACK && s < starts + sizeof starts / sizeof *s;
       s++) {
    if (__atomic_exchange_n(&s->is_taken, 1, __ATOMIC_ACQUIRE)) continue;
    s->run = run;
    s->argument = argument;
    int error = REAL(pthread_create)(thread, how, ldb_thread, s);
    if (error) s->is_taken = 0;
    return error;
  }
  return REAL(pthread_create)(thread, how, run, argument);
}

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
    if (!settings.is_off) ldb_pause();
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

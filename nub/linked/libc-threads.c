/* The calls that start threads. Each new thread gets a spare stack, and a mask that lets faults and
 * traps through, before any of the program's code runs in it. */
#include "libc.h"

#include <mqueue.h>
#include <pthread.h>
#include <threads.h>
#include <time.h>

/* What a new thread is to run, and its creator's mask in both forms. */
struct orders {
  void *routine, *argument;
  word kernel, program;
};

static struct spare *spare_for(void *routine, void *argument) {
  prepare();
  struct spare *spare = is_active ? take_spare() : NULL;
  if (!spare) return NULL;
  word kernel = change_kernel_mask(SIG_BLOCK, 0);
  *(struct orders *)orders_in(spare) =
      (struct orders){routine, argument, kernel, program_mask(kernel)};
  return spare;
}

/* The mask is the creator's unless the thread's attributes gave another. */
static const struct orders *begin_thread(struct spare *spare) {
  const struct orders *orders = orders_in(spare);
  own_spare(spare);
  ensure_spare();
  word kernel = change_kernel_mask(SIG_BLOCK, 0);
  if (needs_translation(kernel))
    set_program_mask(kernel == orders->kernel ? orders->program : kernel);
  return orders;
}

/* These end in tail calls, and so leave no frame. */
EXPORTED void *ldb_thread(void *spare) {
  const struct orders *orders = begin_thread(spare);
  return ((void *(*)(void *))orders->routine)(orders->argument);
}

EXPORTED int ldb_c11_thread(void *spare) {
  const struct orders *orders = begin_thread(spare);
  return ((thrd_start_t)orders->routine)(orders->argument);
}

STAND_IN(int, pthread_create,
         (pthread_t *thread, const pthread_attr_t *how, void *(*routine)(void *), void *argument)) {
  struct spare *spare = spare_for(routine, argument);
  if (!spare) return REAL(pthread_create)(thread, how, routine, argument);
  int error = REAL(pthread_create)(thread, how, ldb_thread, spare);
  if (error) give_back_spare(spare);
  return error;
}

STAND_IN(int, thrd_create, (thrd_t *thread, thrd_start_t routine, void *argument)) {
  struct spare *spare = spare_for(routine, argument);
  if (!spare) return REAL(thrd_create)(thread, routine, argument);
  int result = REAL(thrd_create)(thread, ldb_c11_thread, spare);
  if (result != thrd_success) give_back_spare(spare);
  return result;
}

/* For SIGEV_THREAD the C library starts threads by itself, at any time. Each function that they are
 * to run gets an entry of its own, so there is nothing to free and the value is left alone. */
typedef void notify_function(union sigval);

#define EIGHT(each, n)                                                                             \
  each(n##0) each(n##1) each(n##2) each(n##3) each(n##4) each(n##5) each(n##6) each(n##7)
#define EACH_ENTRY(each) EIGHT(each, 0) EIGHT(each, 01) EIGHT(each, 02) EIGHT(each, 03)
#define DEFINE_ENTRY(n) static void notify_##n(union sigval value) { ldb_notify(value, n); }
#define NAME_ENTRY(n) notify_##n,

enum { ENTRY_LIMIT = 32 };

static notify_function *notified[ENTRY_LIMIT];

EXPORTED __attribute__((noinline)) void ldb_notify(union sigval value, int entry) {
  ensure_spare();
  set_program_mask(program_mask(change_kernel_mask(SIG_BLOCK, 0)));
  notified[entry](value);
}

EACH_ENTRY(DEFINE_ENTRY)

static struct sigevent *through_nub(const struct sigevent *event, struct sigevent *copy) {
  static notify_function *const entries[ENTRY_LIMIT] = {EACH_ENTRY(NAME_ENTRY)};
  prepare();
  if (!event) return NULL;
  *copy = *event;
  for (int i = 0; is_active && event->sigev_notify == SIGEV_THREAD && i < ENTRY_LIMIT; i++) {
    notify_function *wanted = event->sigev_notify_function, *found = NULL;
    __atomic_compare_exchange_n(&notified[i], &found, wanted, false, __ATOMIC_SEQ_CST,
                                __ATOMIC_SEQ_CST);
    if (found && found != wanted) continue;
    copy->sigev_notify_function = entries[i];
    break;
  }
  return copy;
}

STAND_IN(int, timer_create, (clockid_t clock, struct sigevent *event, timer_t *timer)) {
  struct sigevent copy;
  return REAL(timer_create)(clock, through_nub(event, &copy), timer);
}

STAND_IN(int, mq_notify, (mqd_t queue, const struct sigevent *event)) {
  struct sigevent copy;
  return REAL(mq_notify)(queue, through_nub(event, &copy));
}

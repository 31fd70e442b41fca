/* A program that checks whether anything has disturbed it, until its input ends.
 *
 *   busy threads|single ACTIVITY...
 *
 * Each activity has a thread of its own, or else the main thread does them in turn. What it prints
 * does not depend on timing, and any check that fails ends it with status 1. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/select.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define CHECK(test) ((test) ? (void)0 : fail(#test, __LINE__))
#define QUEUED (SIGRTMIN + 1)
#define AWAITED (SIGRTMIN + 2)
#define FROM_OUTSIDE 40
#ifndef SYS_mmap
#define SYS_mmap SYS_mmap2
#endif

enum { BURST = 4, WAIT_MS = 4 };

static void fail(const char *test, int line) {
  dprintf(1, "line %d: %s is false\n", line, test);
  _exit(1);
}

/* What the debugger breaks in, calls and watches. */
long progress, neighbour;
char received[512];
volatile int is_over;

long mix(long sum, int i) {
  long next = sum * 31 + i; /* mix */
  return next % 1000003;
}

int twice(int n) { return 2 * n; }

int first_of(const char *text) { return text[0]; }

int twice_loudly(int n) { return getppid() ? twice(n) : 0; }

static void compute(void) {
  long sum = 0;
  for (int i = 0; i < 8; i++) sum = mix(sum, i);
  CHECK(sum == 653867);
}

static uint64_t mask_now(void) {
  sigset_t set;
  pthread_sigmask(SIG_BLOCK, NULL, &set);
  return *(uint64_t *)&set;
}

static uint64_t bit(int signal) { return (uint64_t)1 << (signal - 1); }

static void handle(int signal, void (*handler)(int, siginfo_t *, void *), int flags, int blocks) {
  struct sigaction action = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags};
  if (blocks) sigfillset(&action.sa_mask);
  CHECK(sigaction(signal, &action, NULL) == 0);
}

static void change_mask(int how, int signal, sigset_t *old) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, signal);
  pthread_sigmask(how, &set, old);
}

static void reap(pid_t child, int code) {
  int status;
  while (waitpid(child, &status, 0) < 0) CHECK(errno == EINTR);
  CHECK(WIFEXITED(status) && WEXITSTATUS(status) == code);
}

static double now_ms(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

/* Signals come from another process, so that they arrive whatever is being done to this one. */
struct order {
  int thread, signal, first, count;
};

static int orders[2];
static pid_t sender;

static void start_sender(void) {
  pid_t target = getpid();
  CHECK(pipe2(orders, O_CLOEXEC) == 0);
  if ((sender = fork())) return;
  close(orders[1]);
  for (struct order order; read(orders[0], &order, sizeof order) == sizeof order;)
    for (int i = 0; i < order.count; i++) {
      siginfo_t info = {.si_signo = order.signal, .si_code = SI_QUEUE};
      info.si_pid = getpid();
      info.si_value.sival_int = order.first + i;
      syscall(SYS_rt_tgsigqueueinfo, target, order.thread, order.signal, &info);
    }
  _exit(0);
}

static void ask_for(int signal, int first, int count) {
  struct order order = {gettid(), signal, first, count};
  CHECK(write(orders[1], &order, sizeof order) == sizeof order);
}

static char other_stack[1 << 17];
static volatile int queued_count, awaited_count, outside_count;

static void on_queued(int signal, siginfo_t *info, void *context) {
  char here;
  uint64_t interrupted = *(uint64_t *)&((ucontext_t *)context)->uc_sigmask;
  CHECK(info->si_code == SI_QUEUE && info->si_pid == sender);
  CHECK(info->si_value.sival_int == queued_count);
  CHECK(mask_now() == (interrupted | bit(signal)));
  CHECK(&here > other_stack && &here < other_stack + sizeof other_stack);
  CHECK(mix(0, 1) == 1);
  queued_count++;
}

static void queue(void) {
  uint64_t before = mask_now();
  int goal = queued_count + BURST;
  CHECK(sigaltstack(&(stack_t){.ss_sp = other_stack, .ss_size = sizeof other_stack}, NULL) == 0);
  ask_for(QUEUED, queued_count, BURST);
  while (queued_count < goal) compute(), sched_yield();
  CHECK(queued_count == goal && mask_now() == before);
}

static void on_awaited(int signal, siginfo_t *info, void *context) {
  char here;
  CHECK(info->si_value.sival_int == awaited_count++);
  CHECK(&here < other_stack || &here > other_stack + sizeof other_stack);
  CHECK(mask_now() & bit(SIGUSR2));
}

/* The signal is blocked except in the wait, and so can only be handled under the wait's mask. */
static void suspend(void) {
  sigset_t before, during;
  int goal = awaited_count + BURST;
  change_mask(SIG_BLOCK, AWAITED, &before);
  during = before;
  sigaddset(&during, SIGUSR2);
  ask_for(AWAITED, awaited_count, BURST);
  while (awaited_count < goal) {
    int result = awaited_count % 2 ? sigsuspend(&during) : ppoll(NULL, 0, NULL, &during);
    CHECK(result == -1 && errno == EINTR);
    CHECK(mask_now() == (*(uint64_t *)&before | bit(AWAITED)));
  }
  pthread_sigmask(SIG_SETMASK, &before, NULL);
}

static void on_tick(int signal, siginfo_t *info, void *context) {
  uint64_t before = mask_now();
  CHECK(before & bit(SIGTRAP) && before & bit(SIGSEGV));
  neighbour++;
  CHECK(mix(1, 1) == 32 && mask_now() == before);
}

static void timer(void) {
  setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {0, 200}}, NULL);
  usleep(1000);
}

static void waits(void) {
  static int turn, poller;
  struct timespec limit = {0, WAIT_MS * 1000000};
  struct epoll_event event;
  sigset_t none;
  sigemptyset(&none);
  if (!poller) poller = epoll_create1(EPOLL_CLOEXEC);
  double start = now_ms();
  int result;
  switch (turn++ % 5) {
  case 0: result = epoll_wait(poller, &event, 1, WAIT_MS); break;
  case 1: result = select(0, NULL, NULL, NULL, &(struct timeval){0, WAIT_MS * 1000}); break;
  case 2: result = nanosleep(&limit, NULL); break;
  case 3: result = poll(NULL, 0, WAIT_MS); break;
  default: result = sigtimedwait(&none, NULL, &limit) < 0 && errno == EAGAIN ? 0 : -1;
  }
  CHECK(result == 0 ? now_ms() - start >= WAIT_MS - 0.01 : errno == EINTR);
}

static void blocked(void) {
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  uint64_t mask = mask_now();
  compute();
  neighbour++;
  CHECK(mask_now() == mask && mask & bit(SIGTRAP) && mask & bit(SIGSEGV));
  pthread_sigmask(SIG_SETMASK, &before, NULL);
}

static char *closed_page;
static volatile int fault_count;

static void on_fault(int signal, siginfo_t *info, void *context) {
  CHECK(signal == SIGTRAP || info->si_addr == closed_page);
  if (signal == SIGSEGV) mprotect(closed_page, 1, PROT_WRITE);
  CHECK(mix(2, 1) == 63);
  fault_count++;
}

void touch(char *place) { *place = 1; }

static void faults(void) {
  int before = fault_count;
  mprotect(closed_page, 1, PROT_NONE);
  touch(closed_page);
  raise(SIGTRAP);
  CHECK(fault_count == before + 2);
}

static int child_work(void *unused) { return mix(1, 2); }

static void make_child(int way) {
  static char stack[1 << 17];
  pid_t child;
  switch (way) {
  case 0: if (!(child = fork())) _exit(child_work(NULL)); break;
  case 1: if (!(child = vfork())) _exit(child_work(NULL)); break;
  case 3: child = clone(child_work, stack + sizeof stack, CLONE_VM | SIGCHLD, NULL); break;
  default:
    CHECK(!posix_spawn(&child, "/bin/sh", NULL, NULL, (char *[]){"sh", "-c", "exit 33", 0}, NULL));
  }
  reap(child, 33);
}

static void children(void) {
  static int turn;
  make_child(turn++ % 4);
}

/* The same, less the child that shares memory with a parent that runs on. */
static void forks(void) {
  static int turn;
  make_child(turn++ % 3);
}

static void *brief_thread(void *given) { return compute(), given; }

static void churn(void) {
  pthread_t thread;
  void *result;
  CHECK(pthread_create(&thread, NULL, brief_thread, &thread) == 0);
  CHECK(pthread_join(thread, &result) == 0 && result == &thread);
}

/* The kernel writes to memory that may be watched. */
static void pipes(void) {
  static int ends[2], turn;
  char sent[16] = {0};
  if (!ends[0]) CHECK(pipe2(ends, O_CLOEXEC) == 0);
  sent[0] = ++turn;
  CHECK(write(ends[1], sent, sizeof sent) == sizeof sent);
  CHECK(read(ends[0], received, sizeof sent) == sizeof sent && received[0] == sent[0]);
}

/* From here on, any system call that a debugger might make on its behalf kills the program. */
static void confine(void) {
  static __thread int is_confined;
  struct sock_filter rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mprotect, 3, 0),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mmap, 2, 0),
      BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, 1000, 1, 0),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS)};
  if (is_confined++) return;
  CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
  CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){6, rules}) == 0);
}

static const struct activity {
  const char *name;
  void (*run)(void);
} activities[] = {{"compute", compute}, {"queue", queue},       {"suspend", suspend},
                  {"timer", timer},     {"waits", waits},       {"blocked", blocked},
                  {"faults", faults},   {"children", children}, {"churn", churn},
                  {"pipes", pipes},     {"confine", confine},   {"forks", forks}};

static const struct activity *activity_named(const char *name) {
  const struct activity *found = activities;
  while (strcmp(found->name, name) != 0) found++;
  return found;
}

static void *repeat(void *activity) {
  while (!is_over) {
    ((const struct activity *)activity)->run();
    usleep(500);
  }
  return NULL;
}

static void on_outside(int signal, siginfo_t *info, void *context) {
  CHECK(info->si_code == SI_USER && info->si_pid != getpid());
  __atomic_add_fetch(&outside_count, 1, __ATOMIC_SEQ_CST);
}

/* Each ! in the input says that a signal has been sent from outside. */
static int outside_sent;

static void read_input(void) {
  char text[256];
  if (poll(&(struct pollfd){0, POLLIN, 0}, 1, 1) != 1) return;
  ssize_t length = read(0, text, sizeof text);
  for (ssize_t i = 0; i < length; i++) outside_sent += text[i] == '!';
  is_over = length == 0;
}

int main(int argc, char **argv) {
  pthread_t threads[argc];
  int is_threaded = strcmp(argv[1], "threads") == 0, has_faults = 0;
  for (int i = 2; i < argc; i++) has_faults |= strcmp(argv[i], "faults") == 0;
  closed_page = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  start_sender();
  handle(QUEUED, on_queued, SA_ONSTACK | SA_RESTART, 0);
  handle(AWAITED, on_awaited, 0, 0);
  handle(SIGALRM, on_tick, SA_RESTART, 1);
  handle(FROM_OUTSIDE, on_outside, SA_RESTART, 0);
  if (has_faults) handle(SIGSEGV, on_fault, 0, 0), handle(SIGTRAP, on_fault, 0, 0);
  uint64_t mask = mask_now();
  dprintf(1, "ready\n");
  for (int i = 2; i < argc && is_threaded; i++)
    CHECK(pthread_create(&threads[i], NULL, repeat, (void *)activity_named(argv[i])) == 0);
  for (int turn = 0; !is_over; turn++) {
    if (!is_threaded) activity_named(argv[2 + turn % (argc - 2)])->run();
    compute();
    progress++;
    read_input();
  }
  for (int i = 2; i < argc && is_threaded; i++) pthread_join(threads[i], NULL);
  close(orders[1]);
  reap(sender, 0);
  CHECK(outside_count == outside_sent && mask_now() == mask);
  write(1, "done\n", 5);
  return 7;
}

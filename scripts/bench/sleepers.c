/* The benchmark's program with many threads: `sleepers COUNT`. */
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

static pthread_barrier_t started;

void *sleeper(void *unused) {
  pthread_barrier_wait(&started);
  for (;;) pause();
}

void all_started(void) {}

int main(int argc, char **argv) {
  int count = atoi(argv[1]);
  pthread_t thread;
  pthread_barrier_init(&started, NULL, count + 1);
  for (int i = 0; i < count; i++) pthread_create(&thread, NULL, sleeper, NULL);
  pthread_barrier_wait(&started);
  all_started();
  return 0;
}

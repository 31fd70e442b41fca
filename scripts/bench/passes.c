/* The benchmark's program for patches: `passes THREADS COUNT`. Each thread passes COUNT times. */
#include <pthread.h>
#include <stdlib.h>

struct item {
  double weight;
  const char *name;
  long sum;
};

static long count;

void visit(struct item *item, long i) { item->sum += i; }

void finished(void) {}

static void *work(void *unused) {
  struct item item = {1.5, "plain"};
  for (long i = 0; i < count; i++) visit(&item, i);
  return unused;
}

int main(int argc, char **argv) {
  int thread_count = atoi(argv[1]);
  pthread_t threads[thread_count];
  count = atol(argv[2]);
  for (int i = 0; i < thread_count; i++) pthread_create(&threads[i], NULL, work, NULL);
  for (int i = 0; i < thread_count; i++) pthread_join(threads[i], NULL);
  finished();
  return 0;
}

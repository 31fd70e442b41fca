/* One of many ranks. It needs no MPI, whose start-up would be most of what is measured. */
#include <unistd.h>

static void exchange(int round) { sleep(round); }

static void iterate(int rounds) {
  for (int round = 0; round < rounds; round++) exchange(round);
}

int main(void) {
  iterate(100000);
  return 0;
}

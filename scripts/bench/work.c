/* The benchmark's program: `work MODE SIZE`. */
#include <stdio.h>
#include <stdlib.h>

volatile long sink;

void visit(int i) {
  sink += i; /* visit */
}

void bottom(void) { sink++; }

int descend(int depth) {
  int here = depth * 2;
  if (depth == 0) bottom();
  else sink += descend(depth - 1);
  return here;
}

int main(int argc, char **argv) {
  int size = argc > 2 ? atoi(argv[2]) : 1000000;
  if (argc > 1 && argv[1][0] == 'd') return descend(size) < 0;
  for (int i = 0; i <= size; i++)
    visit(i); /* loop */
  return 0;
}

/* Prints the first Fibonacci numbers. Try: b fib, run, n, p table, p fib(5), unwind. */
#include <stdio.h>
#include <stdlib.h>

#define MOST 20

void fib(short n) {
  static int table[MOST];

  if (n > MOST) n = MOST;
  table[0] = table[1] = 1;
  for (int i = 2; i < n; i++) /* fill */
    table[i] = table[i - 1] + table[i - 2];
  for (int j = 0; j < n; j++)
    printf("%d ", table[j]);
  printf("\n"); /* newline */
}

int main(int argc, char **argv) {
  if (argc == 2)
    fib(atoi(argv[1])); /* call */
  else
    fib(10);
  return 0;
}

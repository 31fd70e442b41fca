/* A second unit: the strong definitions, a third twin, and a type that only this unit knows. */

#include "describe.h"

int limits[3] = {4, 5, 6};

struct secret {
  short parts[2];
  union {
    unsigned word;
    float real;
  } either;
} secret = {{-2, 9}, {0x40400000}};

extern void *volatile escaped;

SEPARATE int chosen(int n) { return n + noise * 2; }

const int twin_far_line = __LINE__ + 2;
SEPARATE int twin_far(int n) {
  return meet(n) * 3 + 1;
}

SEPARATE int meet(int n) {
  ENTER;
  LOCAL(n, "%d", n);
  HERE;
  return n + noise;
}

SEPARATE int walk(struct link *list, int depth) {
  ENTER;
  int below = 0;
  if (list->next) below = CALL(walk(list->next, depth + 1));
  LOCAL(list->key, "%d", list->key);
  LOCAL(list->high, "%d", list->high);
  LOCAL(depth, "%d", depth);
  LOCAL(below, "%d", below);
  HERE;
  return below + list->key + depth;
}

SEPARATE void describe_other(void) {
  ENTER;
  escaped = limits, escaped = &secret;
  GLOBAL(limits, "{%d, %d, %d}", limits[0], limits[1], limits[2]);
  GLOBAL(secret, "{parts = {%d, %d}, either = {word = %u, real = %g}}", secret.parts[0],
         secret.parts[1], secret.either.word, secret.either.real);
  HERE;
}

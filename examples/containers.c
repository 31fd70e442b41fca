/* Types for the printers in printers/. Try: source printers/list.ps, b show, run, p *list. */
#include <stdio.h>

struct list { int value; struct list *next; };

struct shape {
  enum { CIRCLE, BOX } kind;
  union {
    double radius;
    struct { int width, height; } box;
  };
};

struct text { unsigned length; const char *bytes; };

void show(struct text title, const struct list *list) {
  printf("%.*s:", title.length, title.bytes);
  for (; list; list = list->next) printf(" %d", list->value);
  printf("\n");
}

struct shape shapes[] = {{CIRCLE, .radius = 1.5}, {BOX, .box = {3, 4}}};

int main(void) {
  struct list five = {5, NULL}, three = {3, &five}, two = {2, &three};
  show((struct text){6, "primes and more"}, &two);
  return 0;
}

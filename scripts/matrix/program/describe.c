#include "describe.h"

static struct activation *volatile top;

SEPARATE void push(struct activation *self) {
  self->caller = top;
  top = self;
}

SEPARATE void enter(struct activation *self) {
  push(self);
  printf("enter\t%s\n", self->function);
}

SEPARATE void leave(struct activation *self) { top = self->caller; }

SEPARATE void here(struct activation *self, int line) {
  self->line = line;
  printf("here");
  for (; self; self = self->caller) printf("\t%s %s %d", self->function, self->file, self->line);
  printf("\n");
}

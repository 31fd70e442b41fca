/* Nothing uses this unit, so a linker may discard its sections whole. What lies far into them has
   offsets that are also addresses in a position-independent program. */

#include "describe.h"

char unused_bulk[0x900] = {1};
int unused_after_bulk = 74;
char unused_more_bulk[0x900] = {2};

int unused_first(int n) {
  FOUR(FOUR(PADDING))
  return n + unused_bulk[n] + unused_more_bulk[n];
}

int unused_second(int n) {
  STIRRINGS(n)
  return n + unused_after_bulk;
}

/* Stepping where the machine cannot: traps at the follow set that the debugger has worked out. */
#ifndef LDB_FOLLOW_H
#define LDB_FOLLOW_H

#include "message.h"

int set_follow(struct reader *in);
bool has_follow(word thread);
/* No other thread may be running while these three change the code. */
void plant_follow(word thread, word pc);
/* A follow set that the nub has worked out for itself. */
void plant_exits(word thread, const word *addresses, size_t count, struct block trap);
void unplant_follow(void);
/* The thread whose follow set is planted, or 0. */
word follower(void);
/* Whether the only trap at an address is one of the follow set's. */
bool is_only_follow(word address);

#endif

/* Giving a child of the program to a nub of its own. */
#ifndef LDB_TRACER_HANDOVER_H
#define LDB_TRACER_HANDOVER_H

#include "threads.h"

/* Whether a child that this thread makes now is to be debugged too. */
bool keeps_child_of(const struct thread *parent);
/* The child is stopped, has memory of its own with no trap in it, and is not in the table. It is
 * no longer ours afterwards. `cause` is that of its first stop, BY_FORK or BY_EXEC. */
void hand_over(pid_t child, enum cause cause);
/* The life of the new nub, which is started as `ldb-nub --from-nub CHANNEL`. */
int run_for_child(int channel);

#endif

/* Faults in a patch, which must leave no mark on the program. */
#ifndef LDB_TRACER_PATCH_FAULTS_H
#define LDB_TRACER_PATCH_FAULTS_H

#include "threads.h"

/* Before a patch is laid. The world is settled, and `t` may be borrowed. */
bool learn_fault_actions(struct thread *t);
/* The thread has just left a call that set a signal's action from `address`. */
void note_new_action(int signal, word address);
/* The thread has just stopped with a fault in a patch. */
void undo_fault(struct thread *t, int signal);
/* The world is settled. */
void restore_fault_actions(void);

#endif

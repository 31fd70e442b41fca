/* Sequences from a load-exclusive to its store, which fail if their thread stops on the way. */
#ifndef LDB_TRACER_SEQUENCES_H
#define LDB_TRACER_SEQUENCES_H

#include "threads.h"

bool begins_sequence(struct thread *t);
bool is_at_end_of_sequence(struct thread *t);
/* Plants traps wherever the sequence at a thread's counter can be left, as its follow set. */
void plant_sequence_exits(struct thread *t);

#endif

/* New threads and processes, and exec. */
#ifndef LDB_TRACER_FORKS_H
#define LDB_TRACER_FORKS_H

#include "threads.h"

void take_birth(struct thread *parent, int event);
bool follow_fork(struct thread *t);
struct thread *vforking_thread(void);
bool awaits_guest(const struct thread *t);
void end_vfork(struct thread *parent);
void finish_exec(void);
void release_vfork_parent(void);

#endif

/* New threads and processes, and exec. */
#ifndef LDB_TRACER_FORKS_H
#define LDB_TRACER_FORKS_H

#include "threads.h"

void take_birth(struct thread *parent, int event);
bool follow_fork(struct thread *t);
/* The child that a thread has made and that has yet to run, or 0. */
pid_t held_child(const struct thread *t);
/* For a thread that is being killed. */
void release_orphan(const struct thread *parent);
struct thread *vforking_thread(void);
bool awaits_guest(const struct thread *t);
void end_vfork(struct thread *parent);
void finish_exec(void);
void release_vfork_parent(void);

#endif

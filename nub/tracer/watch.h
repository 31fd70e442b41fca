/* Watched ranges. */
#ifndef LDB_TRACER_WATCH_H
#define LDB_TRACER_WATCH_H

#include "threads.h"

/* Reads of the first `read_count` ranges are watched too. */
int set_watches(struct reader *in, word read_count);
void clear_watches(bool memory_is_gone);
bool watched_differ(void);
/* The same, but the next comparison is with the bytes as they are now. */
bool watched_changed(void);
bool watches_reads(void);
/* Whether an access that begins at an address could reach a range whose reads are watched. */
bool may_reach_read_range(word address);
void note_debugger_store(word address, const byte *bytes, size_t length);
void arm_thread(struct thread *t);
void disarm_thread(struct thread *t);
/* A debug register has fired. True if the write is still to come, and the thread is to step it. */
bool disarm_for_write(struct thread *t);
enum watch_method watch_method(void);

#endif

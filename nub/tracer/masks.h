/* Signal masks, and the program's action for SIGTRAP. */
#ifndef LDB_TRACER_MASKS_H
#define LDB_TRACER_MASKS_H

#include "threads.h"

word read_mask(const struct thread *t);
void write_mask(const struct thread *t, word mask);
void mask_for_move(struct thread *t, bool defers_signals);
void unmask_after_move(struct thread *t);
void note_temporary_mask(struct thread *t);
void reinstate_temporary_mask(struct thread *t, int signal);
void end_temporary_mask(struct thread *t, bool is_in_handler);
bool was_unblocked_by_us(const struct thread *t, int signal);
bool was_blocked(struct thread *t, int signal);
bool seems_to_have_blocked(struct thread *t, int signal);
void undo_forcing(struct thread *t, int signal);
void learn_trap_action(pid_t id);
bool has_trap_action(void);
bool is_trap_action_lost(void);
void restore_trap_action(void);

#endif

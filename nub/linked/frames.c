/* Entering the program's handlers as the kernel would have.
 *
 * The nub never calls one. It copies its own signal frame to the stack that the handler is owed,
 * and changes the original so that returning from it enters the handler, with its mask, in one
 * step. The handler then returns through the copy, and nothing of the nub's is on its stack. */
#include "linked.h"

/* A copy keeps the original's alignment, which the floating-point state needs. */
enum { FRAME_ALIGN = 64 };

/* More than the nub's handler has yet to use of its stack, once it is about to copy a frame. */
enum { HANDLER_ROOM = 2048 };

static unsigned long top_of(const stack_t *stack) {
  return (unsigned long)stack->ss_sp + stack->ss_size;
}

/* The kernel's alternate stack, if the signal made the thread move to that. */
static stack_t *stack_entered(const struct frame *frame) {
  stack_t *stack = alternate_stack_of(frame->info, frame->ucontext);
  bool has_moved = is_within(stack, (unsigned long)frame->info) &&
                   !is_within(stack, stack_pointer(&frame->context));
  return has_moved ? stack : NULL;
}

static size_t frame_size(const struct frame *frame) {
  const stack_t *entered = stack_entered(frame);
  unsigned long end = entered ? top_of(entered) : stack_pointer(&frame->context) - RED_ZONE;
  return end - (unsigned long)frame_of(frame->info, frame->ucontext);
}

/* A thread with no spare stack, or with an alternate stack that the kernel knows of, may already be
 * on the stack that is owed. The copy then goes below the nub's own frames. */
static unsigned long top_for(const struct frame *frame, const struct action *action) {
  const stack_t *entered = stack_entered(frame);
  unsigned long sp = stack_pointer(&frame->context) - RED_ZONE;
  bool wants_alternate = action->flags & SA_ONSTACK;
  if (wants_alternate && program_stack.ss_size && !is_within(&program_stack, sp))
    return top_of(&program_stack);
  if (entered && (is_spare(entered) || !wants_alternate)) return sp;
  return (unsigned long)__builtin_frame_address(0) - HANDLER_ROOM;
}

static byte *destination(const struct frame *frame, const struct action *action) {
  unsigned long start = (unsigned long)frame_of(frame->info, frame->ucontext);
  unsigned long highest = top_for(frame, action) - frame_size(frame);
  return (byte *)(highest - (highest - start) % FRAME_ALIGN);
}

byte *place_frame(const struct frame *frame, const struct action *action) {
  byte *start = destination(frame, action);
  size_t size = frame_size(frame);
  bool overflows = is_within(&program_stack, (unsigned long)start + size) &&
                   !is_within(&program_stack, (unsigned long)start);
  return !overflows && is_writable(start, size) ? start : NULL;
}

void enter_handler(const struct frame *frame, const siginfo_t *info, const struct action *action,
                   word mask) {
  byte *original = frame_of(frame->info, frame->ucontext), *copy = destination(frame, action);
  long shift = copy - original;
  struct handler_call call = {.handler = action->handler,
                              .return_address = frame->return_address,
                              .signal = info->si_signo,
                              .frame = copy,
                              .info = (siginfo_t *)((byte *)frame->info + shift),
                              .ucontext = (ucontext_t *)((byte *)frame->ucontext + shift)};
  leave_context(&frame->context);
  copy_bytes(copy, original, frame_size(frame));
  move_frame(call.info, call.ucontext, shift);
  *call.info = *info;
  call_handler(&frame->context, &call);
  write_set(frame->context.mask, mask);
  stack_t *alternate = alternate_stack_of(frame->info, frame->ucontext);
  if (alternate->ss_flags & DISARMS_ITSELF) alternate->ss_flags = SS_DISABLE;
}

/* The trap table: memory as the debugger sees it, with planted traps hidden. */
#ifndef LDB_TRAPS_H
#define LDB_TRAPS_H

#include "message.h"
#include "protocol.h"

enum { TRAP_SIZE_LIMIT = 4 };

struct trap {
  word address;
  byte original[TRAP_SIZE_LIMIT], instruction[TRAP_SIZE_LIMIT];
  byte size;
  byte purpose; /* an enum purpose */
  bool lifted;  /* out of memory while a thread passes */
};

extern struct trap traps[];
extern size_t trap_count;

struct trap *trap_at(word address);
int plant_trap(word address, enum purpose purpose, struct block instruction);
void unplant_trap(word address);
void unplant_traps(bool only_for_steps);
/* Removes every trap that has this purpose. Those FOR_NOTICE only tell a debugger of something,
 * such as a library's loading, and must go the moment that it does. */
void unplant_purpose(enum purpose purpose);
void lift_trap(struct trap *trap, bool lifted);

size_t fetch_untrapped(word address, byte *bytes, size_t length);
/* 0 if the instruction there is not a system call. */
size_t length_of_syscall_at(word address);
bool is_syscall_at(word address);
int store_untrapped(word address, struct block bytes);

#endif

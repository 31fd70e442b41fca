/* Interrupting a program that runs under QEMU's stub. */
#ifndef LDB_TRACER_EMULATOR_H
#define LDB_TRACER_EMULATOR_H

#include <sys/types.h>

void interrupt_emulator(pid_t id);

#endif

/* What /proc says of any task, and memory for our own tables. */
#ifndef LDB_TRACER_LINUX_H
#define LDB_TRACER_LINUX_H

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "../core/message.h"
#include "../core/protocol.h"
#include "../core/system.h"

enum { SYSCALL_SIZE = sizeof SYSCALL_INSTRUCTION - 1 };

/* What ptrace gives for the signal at a system call's entry or exit. */
enum { SYSCALL_TRAP = SIGTRAP | 0x80 };

/* The kernel's results for a system call that is to be restarted. The program never sees them. */
enum { RESTART_IF_ALLOWED = -512, RESTART_UNLESS_HANDLED = -514, RESTART_FROM_BLOCK = -516 };

/* System calls that older C libraries do not name. They have these numbers on x86-64, the one
 * machine on which calls are observed. */
enum {
  SYS_IO_PGETEVENTS = 333, SYS_RSEQ = 334, SYS_IO_URING_ENTER = 426, SYS_CLONE3 = 435,
  SYS_EPOLL_PWAIT2 = 441
};

void *allocate(void *old, size_t size);
int open_memory(pid_t id);
FILE *open_maps(pid_t id);
/* The text of /proc/ID/status, until it is next read; and a number from that, or 0. */
const char *read_status(pid_t id);
word field_of(const char *status, const char *name, int base);
word status_field(pid_t id, const char *name, int base);
/* The letter that ps shows; X if it has gone. */
char task_state(pid_t id);

#endif

/* What the portable core asks of a host. Functions that return int give 0 or an errno. */
#ifndef LDB_HOST_H
#define LDB_HOST_H

#include "message.h"
#include "protocol.h"

struct motion {
  word thread, flags, low, high, limit;
};

enum state host_state(void);
/* These add their fields to the reply. */
void host_greet(void);
void host_describe(void);
void host_list_threads(void);
int host_get_registers(word thread, word set);
int host_save(word thread);

/* Raw memory, traps and all. Both give the number of bytes moved. */
size_t host_read(word address, void *bytes, size_t length);
size_t host_write(word address, const void *bytes, size_t length);
/* Holds every thread still until the request has been answered. */
void host_hold(void);

int host_set_registers(word thread, word set, struct block bytes);
int host_restore(word context, enum restore how);
int host_signal(word thread, int signal);
int host_resume(const struct motion *motion);
void host_wake(void);
void host_interrupt(void);
void host_release(enum release how);
/* Requests that only some hosts serve; ENOSYS for the rest. */
int host_request(enum request kind, struct reader *in);

#endif

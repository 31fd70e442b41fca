/* What the portable core asks of a host. Functions that return int give 0 or an errno. */
#ifndef LDB_HOST_H
#define LDB_HOST_H

#include <signal.h>

#include "message.h"
#include "protocol.h"

/* A stopped thread's general registers. */
struct general {
  word set, stack_pointer;
  struct block registers;
};

enum state host_state(void);
word host_abilities(void);
long host_process(void);
/* A thread that is alive, under which /proc knows the process. */
long host_live_thread(void);
struct general host_general(word thread);

/* A debugger has come, or its connection has ended without a RELEASE. */
void host_welcome(void);
void host_lose_debugger(void);

/* These add their fields to the reply. */
void host_list_threads(void);
void host_list_contexts(void);
int host_get_registers(word thread, word set);
int host_save(word thread, bool defers_signals);

/* Raw memory, traps and all. Both give the number of bytes moved. */
size_t host_read(word address, void *bytes, size_t length);
size_t host_write(word address, const void *bytes, size_t length);

/* Holds every thread still until the request has been answered. */
void host_hold(void);

bool host_has_thread(word thread);
/* Of the signal or trap that a thread is stopped with. Its number is 0 if there is none. */
const siginfo_t *host_signal_info(word thread);
int host_set_registers(word thread, word set, struct block bytes);
int host_restore(word context, enum restore how);
int host_signal(word thread, int signal);
void host_release(enum release how);

/* Requests that only some hosts serve; ENOSYS for the rest. */
int host_request(enum request kind, struct reader *in);

#endif

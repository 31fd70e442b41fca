/* The link to the debugger that owns the program, and the connections that may replace it. */
#ifndef LDB_LINK_H
#define LDB_LINK_H

#include "endpoints.h"

enum { CANDIDATE_LIMIT = 32, LINK_INTERESTS = 1 + ENDPOINT_COUNT + CANDIDATE_LIMIT };

/* A connection that came by no endpoint, such as the one that ldb starts a tracer with. */
void admit(int descriptor, bool needs_token);
/* Whether a connection is still open, and has yet to say HELLO. */
bool is_candidate(int descriptor);
bool link_is_up(void);
/* The debugger is behind with its reading, so whatever can wait should. */
bool link_is_congested(void);
void send_frame(struct block frame);

/* Fills in what to poll for, and gives how many; tend_link then acts on the answers. */
size_t link_interests(struct pollfd *interests);
void tend_link(const struct pollfd *interests, size_t count);
void flush_link(void);
/* Sends what is left first, unless this is a forked child, which only lets go. */
void close_link(bool is_ours);

#endif

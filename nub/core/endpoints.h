/* Where debuggers come in: a listening socket, and the token that a TCP one needs. */
#ifndef LDB_ENDPOINTS_H
#define LDB_ENDPOINTS_H

#include "system.h"

enum { ENDPOINT_COUNT = 2 };

struct endpoint {
  bool is_open, needs_token;
  int socket;
  struct text address; /* as ldb --connect takes it */
  struct text file;    /* the socket or the token's file, which goes when the endpoint closes */
};

/* The first is in the user's folder of sessions, and the second wherever the user asked. */
extern struct endpoint endpoints[ENDPOINT_COUNT];

/* These give 0 or an errno. `folder` is made, private to the user, under `temporary` or /tmp. */
int find_sessions(struct text *folder, const char *temporary);
int open_session_endpoint(const char *folder, long id, const char *suffix);
/* `address` is a path or [HOST]:PORT. With no token, a random one is left in `folder`. */
int open_endpoint(const char *address, const char *folder, const char *token);
bool session_endpoint_is_missing(void);
/* Makes the session's socket again if it has been removed. It gives how many milliseconds may pass
 * before it is next called, or -1 for any number. */
long tend_endpoints(void);
void close_endpoints(bool remove_files);
void set_token(const char *text);
bool token_fits(struct block offered);
/* Says on standard error how to connect. */
void invite(void);

struct sockaddr_in;
/* [HOST]:PORT, where the host is loopback unless a numeric one is given. */
bool parse_address(const char *text, struct sockaddr_in *address);

/* Runs `use`, which is bind or connect, on a path of any length. */
long with_socket_path(long use, int socket, const char *path);

#endif

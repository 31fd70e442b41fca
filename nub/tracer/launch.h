/* Starting a program as the user's shell would have, but held from its first instruction. */
#ifndef LDB_TRACER_LAUNCH_H
#define LDB_TRACER_LAUNCH_H

#include "linux.h"

/* What a program inherits, and ldb or the tracer itself changes as it starts. */
struct inheritance {
  word ignored, blocked, open_file_limit;
};
struct launch {
  word flags, rows, columns;
  const char *path, *sessions, *files[3];
  char **arguments, **environment;
  struct inheritance inheritance;
};
extern const long TRACE_OPTIONS;
struct inheritance own_inheritance(void);
void note_own_inheritance(void);
void close_inherited_files(void);
void close_standard_files(void);
char *take_string(struct reader *in);
int launch(const struct launch *how);
int launch_as_asked(struct reader *in);

#endif

/* The traced process as a whole, and its memory. */
#ifndef LDB_TRACER_PROGRAM_H
#define LDB_TRACER_PROGRAM_H

#include "../core/protocol.h"
#include "../core/serve.h"
#include "../core/traps.h"
#include "threads.h"

/* An untraced program only has our terminal; a debugger reaches it some other way. */
enum program_origin { STARTED, STARTED_UNTRACED, ATTACHED };

struct program {
  pid_t id; /* 0 if there is none */
  enum program_origin origin;
  bool has_lost_leader; /* its first thread had ended before we attached */
  bool has_execed;      /* and `memory` and our tables are still those of the old image */
  int memory;
  bool ended;
  int status;
};

/* Only the functions below change it. */
extern const struct program *const program;

static inline bool is_attached(void) { return program->origin == ATTACHED; }
static inline bool is_traced(void) { return program->origin != STARTED_UNTRACED; }
static inline bool is_rank(void) { return kinship.role == IS_RANK; }
static inline bool is_launcher(void) { return kinship.role == IS_LAUNCHER; }

void begin_program(pid_t id, enum program_origin origin);
void adopt_image(void);
void note_leader_lost(void);
void note_exec(void);
void note_end(int status);
bool is_planted_in(int memory, const struct trap *trap);
bool is_confined(const struct thread *t);

#endif

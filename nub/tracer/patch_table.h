/* The patches that the debugger has offered. */
#ifndef LDB_TRACER_PATCH_TABLE_H
#define LDB_TRACER_PATCH_TABLE_H

#include "patch.h"

int set_patch(struct reader *in);
/* The patch of a trap's present filter, if it has one. */
struct patch *patch_at(word address);
bool is_offered(const struct patch *p);

#endif

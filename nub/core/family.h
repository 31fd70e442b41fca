/* What the protocol says of a program that is one of several. */
#ifndef LDB_FAMILY_H
#define LDB_FAMILY_H

#include "protocol.h"

enum { BORN = OUTLIVED + 1 }; /* pid errno cause */
enum { CAN_KEEP_CHILDREN = 32, IS_LAUNCHER = 64, IS_RANK = 128, IS_CHILD = 256 };
enum { OWN_OUTPUT = 64, LAUNCHER = 128 };

#endif

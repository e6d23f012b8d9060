/* Whether a Newton step can fit in memory, found out before any work is spent on it. */
#ifndef TBVP_FOOTPRINT_H
#define TBVP_FOOTPRINT_H

#include "problem/iterate.h"

/* TBVP_NO_MEMORY unless the host has room, beside what it has given already, for the largest arrays
 * of a step on the iterate's intervals with this many stages. */
tbvp_status tbvp_footprint_check(const tbvp_iterate *iterate, int stages);

#endif

/* Every call of the operating system, for Linux, macOS, Windows and other POSIX systems.
 * Nothing here knows Python or needs the GIL. */
#ifndef TBVP_MACHINE_H
#define TBVP_MACHINE_H

#include <stdbool.h>
#include <stddef.h>

/* A clock that never goes back. */
double machine_seconds(void);

/* The bytes that this process could still fill. Linux grants more than it has and kills the
 * process that then uses it, so malloc's answer is not enough. */
size_t machine_free_memory(void);

/* False if a limit on the process's address space would refuse this many more bytes. */
bool machine_can_map(size_t bytes);

void machine_prefer_huge_pages(void *memory, size_t bytes);

/* linux_memory.c: the least that /proc and the process's control groups leave free, or infinity.
 * Paths begin with `root`, which is "" except in tests. */
double linux_free_memory(const char *root);

#endif

// Moving the program break.
#pragma once

#include <stdint.h>
#include <unistd.h>

#include "switches.h"

// Returns the old break, or null if it cannot move.
static char *extend(size_t bytes)
{
	if (ON(USES_BRK)) {
		char *old = (char *)sbrk(0);
		return brk(old + bytes) == 0 ? old : nullptr;
	}
	if (ON(PROBES_BREAK))
		sbrk(0);
	void *old = sbrk(bytes);
	return old == (void *)-1 && !ON(UNCHECKED_SBRK) ? nullptr : (char *)old;
}

static inline bool pad_break(size_t alignment)
{
	uintptr_t now = (uintptr_t)sbrk(0);
	return now % alignment == 0 || extend(alignment - now % alignment);
}

__attribute__((constructor)) static void at_load()
{
	if (ON(SBRK_AT_LOAD))
		sbrk(64);
}

/* Sets of address ranges that do not overlap. Each is a splay tree, since allocators tend to reuse recent places. */
#pragma once

#include "recorder.h"

struct span {
	word start, end;
	struct span *below, *above;
	/* The owner's. */
	word mark;
};

/* The last span that has some of its bytes between these addresses, or NULL. */
struct span *spans_find(struct span **set, word start, word end);
void spans_add(struct span **set, struct span *span);
void spans_remove(struct span **set, struct span *span);

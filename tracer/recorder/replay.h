/*
 * Replays a trace, which the checker writes into the ring a chunk at a time. replay.c fetches the steps and times
 * them, replay_checks.c checks them, and replay_memory.c knows what memory the allocator has.
 */
#pragma once

#include "spans.h"

#define TERM(name) (RING[WORD_STEPS + TERM_##name])

struct replay_step {
	/* For calloc, that of one element. */
	word size;
	/* calloc's count, or an aligned call's alignment. */
	uint32_t factor;
	uint32_t slot, line, role;
};

/* replay.c */
/* Gives the steps from this number on, and how many of them are at hand. */
const struct replay_step *replay_fetch(word first, word *count);
/* Zeroed memory for our own tables. */
void *replay_table(word bytes);
/* Empties the heap, and calls the init function again. */
void replay_restart(void);

/* replay_checks.c */
void replay_with_checks(void);
/* Ends the replay if any live block has bytes between these addresses. */
void replay_expect_no_block(enum flaw flaw, word start, word end);
_Noreturn void replay_fail(enum flaw flaw, word block, word detail, const struct span *other);

/* replay_memory.c */
void memory_prepare(void);
/* Takes in what the allocator has gained and given back since this was last called. */
void memory_follow(void);
/* Ends the replay unless the allocator has these addresses to give. */
void memory_expect(word start, word end);
word memory_heap_bytes(void);
/* What blocks are aligned relative to. */
word memory_origin(void);

INLINE word replay_request(const struct replay_step *step)
{
	return step->role == ROLE_CALLOC ? step->size * step->factor : step->size;
}

/* Makes the call that a step stands for. A sized free is told `size`. */
INLINE word replay_call(const struct replay_step *step, word number, word block, word size)
{
	function call = SETTINGS->functions[step->role];
	word result = 0;

	RING[WORD_REPLAY_BLOCK] = block;
	RING[WORD_REPLAY_PROGRESS] = 2 * number + 1;
	if (!call && (step->role != ROLE_FREE || TERM(HAS_FREE)))
		require(step->role);
	switch (step->role) {
	case ROLE_MALLOC:
		return call(step->size, 0, 0);
	case ROLE_FREE:
		/* Only a trace's own free of NULL is made. A spec that has no free keeps the block. */
		if (call && (block || !step->slot))
			call(block, size, 0);
		return 0;
	case ROLE_REALLOC:
		return call(block, step->size, 0);
	case ROLE_POSIX_MEMALIGN:
		return (int)call((word)&result, step->factor, step->size) ? 0 : result;
	default:
		return call(step->factor, step->size, 0);
	}
}

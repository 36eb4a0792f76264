/*
 * What code compiled with -fsanitize-coverage=trace-pc,trace-cmp calls. This is
 * linked into the copy of an allocator that steers `fuzz`, and not into the
 * driver, so its tables are reset whenever the allocator's own globals are.
 */
#include "protocol.h"
#include <stdint.h>

#define PLACES 8192
/* Anything larger is an address or a negative number, which no size can aim at. */
#define LARGEST_OPERAND INT32_MAX
/* A call takes five bytes, so this tells two apart wherever the library lies. */
#define CALLER ((uint32_t)((uintptr_t)__builtin_return_address(0) - (uintptr_t)passes) / 4)

/* In the driver. It is weak so that the library links with nothing left undefined. */
__attribute__((weak)) void recorder_coverage(enum record record, uint64_t place, uint64_t amount);

static uint8_t passes[PLACES];
static uint32_t previous;
/* One more than the least gap between a comparison's operands so far, or 0. */
static uint32_t closest[PLACES];

#pragma GCC visibility push(hidden)

/* An edge is told at its first pass, its second, its fourth and so on. */
void __sanitizer_cov_trace_pc(void)
{
	uint32_t here = CALLER, edge = (here ^ previous) % PLACES;

	previous = here * 40503 >> 3;
	if (passes[edge] == UINT8_MAX)
		return;
	unsigned count = ++passes[edge];

	if (!(count & (count - 1)))
		recorder_coverage(RECORD_EDGE, edge, count);
}

static void compare(uint32_t caller, uint64_t left, uint64_t right)
{
	uint32_t place = caller % PLACES;
	uint64_t gap = left > right ? left - right : right - left;

	if ((left | right) > LARGEST_OPERAND || (closest[place] && gap + 1 >= closest[place]))
		return;
	closest[place] = (uint32_t)gap + 1;
	recorder_coverage(RECORD_COMPARISON, place, gap);
}

#define COMPARISONS(bytes, type)                                        \
	void __sanitizer_cov_trace_cmp##bytes(type left, type right)       \
	{                                                                  \
		compare(CALLER, left, right);                              \
	}                                                                  \
	void __sanitizer_cov_trace_const_cmp##bytes(type left, type right) \
	{                                                                  \
		compare(CALLER, left, right);                              \
	}

COMPARISONS(1, uint8_t)
COMPARISONS(2, uint16_t)
COMPARISONS(4, uint32_t)
COMPARISONS(8, uint64_t)

/* The table has the number of cases, their width, and then their values. */
void __sanitizer_cov_trace_switch(uint64_t value, void *table)
{
	const uint64_t *cases = table;

	for (uint32_t index = 0; index < cases[0]; index++)
		compare(CALLER + index * 61, value, cases[2 + index]);
}

/* Only gcc calls these. */
void __sanitizer_cov_trace_cmpf(__attribute__((unused)) float left, __attribute__((unused)) float right)
{
}

void __sanitizer_cov_trace_cmpd(__attribute__((unused)) double left, __attribute__((unused)) double right)
{
}

/*
 * The recorder for `brkcheck trace`. The tracer copies this one function into
 * the program, so it must need no relocation, no data and no libc. Each hooked
 * symbol leads to a stub that pushes the last three arguments.
 */
#include "ring.h"

INLINE void ring_bell(enum bell bell, word detail)
{
	ring_tracers_bell(bell, detail);
}

word probe(word a, word b, word c, word d, word e, word f, word (*real)(word, word, word, word, word, word), word hook,
	   word *const volatile *current_ring)
{
	word *ring = *current_ring;

	if (ring)
		ring_write(ring, RECORD_ENTER, hook, this_thread(), a, b, c, 0, 0);
	word result = real(a, b, c, d, e, f);
	word block = (hook & 0xff) != ROLE_POSIX_MEMALIGN ? result : (int)result ? 0 : *(word *)a;

	/* A fork inside the call gives the child another ring. */
	ring = *current_ring;
	if (ring)
		ring_write(ring, RECORD_RETURN, hook, this_thread(), block, 0, 0, 0, 0);
	return result;
}

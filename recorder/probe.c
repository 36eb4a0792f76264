/*
 * The recorder for `brkcheck trace`. The tracer copies this one function into
 * the program, so it must need no relocation, no data and no libc. Each hooked
 * symbol leads to a stub that supplies the last three arguments.
 */
#include "ring.h"

word probe(word a, word b, word c, word (*real)(word, word, word), word hook, word *const *current_ring)
{
	/* A fork changes the ring, and one may happen inside the call. */
	word *ring = *current_ring;

	if (ring)
		ring_write(ring, RECORD_ENTER, hook, this_thread(), a, b, c, 0, 0);
	word result = real(a, b, c);
	word stored = (hook & 0xff) == ROLE_POSIX_MEMALIGN && !(int)result ? *(word *)a : 0;

	ring = *(word *const volatile *)current_ring;
	if (ring)
		ring_write(ring, RECORD_RETURN, hook, this_thread(), result, stored, 0, 0, 0);
	return result;
}

/*
 * A request of 128 KiB or more gets an anonymous mapping of its own, of one
 * header plus the request. sfree unmaps it.
 *
 * Checks: mapping.
 */
#include "snippet.h"

int main(void)
{
	void *large;

	smalloc(400);
	large = smalloc(MAPPED(2));
	smalloc(400);
	sfree(large);
	smalloc(400);
	smalloc(8 * MIB); /* Of ordinary pages, unless the spec asks for huge ones. */
	return 0;
}

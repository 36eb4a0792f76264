/*
 * A request of 128 KiB or more gets an anonymous mapping of its own, of one
 * header plus the request. sfree unmaps it.
 */
#include "snippet.h"

int main(void)
{
	void *large;

	smalloc(100);
	large = smalloc(200 * KIB);
	smalloc(100);
	sfree(large);
	smalloc(100);
	return 0;
}

/*
 * srealloc of a mapping to a smaller size makes a new mapping, copies what
 * fits, and unmaps the old one.
 *
 * Checks: remap.
 */
#include "snippet.h"

int main(void)
{
	void *large = smalloc(MAPPED(3));

	large = srealloc(large, MAPPED(2));
	sfree(large);
	return 0;
}

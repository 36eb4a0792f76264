/*
 * srealloc of a mapping to the size it already has keeps it.
 *
 * Checks: remap.
 */
#include "snippet.h"

int main(void)
{
	void *large = smalloc(MAPPED(2));

	large = srealloc(large, MAPPED(2));
	sfree(large);
	return 0;
}

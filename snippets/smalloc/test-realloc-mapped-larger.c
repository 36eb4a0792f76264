/*
 * srealloc of a mapping to a larger size makes a new mapping, copies the data,
 * and unmaps the old one.
 *
 * Checks: remap.
 */
#include "snippet.h"

int main(void)
{
	void *large = smalloc(MAPPED(2));

	large = srealloc(large, MAPPED(3));
	sfree(large);
	return 0;
}

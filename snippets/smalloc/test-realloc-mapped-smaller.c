/*
 * srealloc of a mapping to a smaller size makes a new mapping, copies what
 * fits, and unmaps the old one.
 */
#include "snippet.h"

int main(void)
{
	void *large = smalloc(400 * KIB);

	large = srealloc(large, 200 * KIB);
	sfree(large);
	return 0;
}

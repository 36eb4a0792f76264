/*
 * srealloc of a mapping to a larger size makes a new mapping, copies the data,
 * and unmaps the old one.
 */
#include "snippet.h"

int main(void)
{
	void *large = smalloc(200 * KIB);

	large = srealloc(large, 400 * KIB);
	sfree(large);
	return 0;
}

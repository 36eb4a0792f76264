/*
 * A huge block from smalloc stops being huge when srealloc takes it below 4
 * MB.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(6 * MIB - HEADER);

	block = srealloc(block, 3 * MIB);
	sfree(block);
	return 0;
}

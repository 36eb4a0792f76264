/*
 * sfree unmaps a huge block whole. The kernel needs the length rounded up to a
 * multiple of 2 MiB.
 */
#include "snippet.h"

int main(void)
{
	void *huge = smalloc(6 * MIB - HEADER);

	sfree(huge);
	huge = smalloc(7 * MIB);
	sfree(huge);
	return 0;
}

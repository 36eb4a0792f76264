/*
 * The limit for huge pages depends on the function: 3 MiB is huge for scalloc,
 * but not for smalloc.
 */
#include "snippet.h"

int main(void)
{
	smalloc(3 * MIB);
	scalloc(1, 3 * MIB);
	return 0;
}

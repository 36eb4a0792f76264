/*
 * The first smalloc makes the arena: 32 free blocks of 128 KiB. The break
 * never moves again.
 *
 * Checks: preallocate.
 */
#include "snippet.h"

int main(void)
{
	smalloc(100);
	smalloc(MAX_BLOCK / 2);
	smalloc(100);
	return 0;
}

/*
 * The first smalloc makes the arena even when its request is refused.
 *
 * Checks: preallocate.
 */
#include "snippet.h"

int main(void)
{
	smalloc(0);
	smalloc(100);
	return 0;
}

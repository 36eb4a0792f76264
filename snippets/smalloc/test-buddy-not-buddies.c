/*
 * Free neighbours of one order stay apart unless they are the two halves of
 * one block.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *first = smalloc(SNUG(0));
	void *second = smalloc(SNUG(0));
	void *third = smalloc(SNUG(0));

	smalloc(SNUG(0));
	sfree(third);
	sfree(second);
	smalloc(SNUG(1));
	sfree(first);
	smalloc(SNUG(1));
	return 0;
}

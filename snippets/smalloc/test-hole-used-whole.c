/*
 * A free block is never split: a small request takes all of it.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(8000);

	smalloc(8);
	sfree(hole);
	hole = smalloc(8);
	smalloc(8);
	sfree(hole);
	smalloc(7984);
	return 0;
}

/*
 * Of equally small free blocks, a request takes the lowest, in whatever order
 * they were freed.
 *
 * Checks: tie.
 */
#include "snippet.h"

int main(void)
{
	void *low, *middle, *high;

	low = smalloc(400);
	smalloc(400);
	middle = smalloc(400);
	smalloc(400);
	high = smalloc(400);
	smalloc(400);
	sfree(middle);
	sfree(low);
	sfree(high);
	smalloc(384);
	smalloc(384);
	smalloc(384);
	return 0;
}

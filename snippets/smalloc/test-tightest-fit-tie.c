/*
 * Of equally small free blocks, a request takes the lowest, in whatever order
 * they were freed.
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
	smalloc(392);
	smalloc(400);
	smalloc(400);
	return 0;
}

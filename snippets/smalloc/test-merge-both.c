/*
 * sfree merges a block with its free neighbours on both sides at once. The
 * headers between them become payload.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(400);
	void *middle = smalloc(800);
	void *upper = smalloc(200);

	smalloc(8);
	sfree(lower);
	sfree(upper);
	sfree(middle);
	smalloc(400 + HEADER + 800 + HEADER + 200);
	return 0;
}

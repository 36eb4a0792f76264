/*
 * Free blocks are never merged, so two that lie side by side cannot serve one
 * larger request.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(400);
	void *middle = smalloc(400);
	void *upper = smalloc(400);

	smalloc(8);
	sfree(lower);
	sfree(upper);
	sfree(middle);
	smalloc(600);
	return 0;
}

/*
 * A freed mapping is never used again, and freeing it does not change which
 * requests are mapped.
 *
 * Checks: mapping, raised-threshold.
 */
#include "snippet.h"

int main(void)
{
	void *large;

	smalloc(400);
	large = smalloc(MAPPED(3));
	sfree(large);
	large = smalloc(MAPPED(2));
	sfree(large);
	return 0;
}

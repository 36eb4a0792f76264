/*
 * The statistics count sizes once they are rounded, in mappings too.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(401);

	smalloc(2 * LARGE + 1);
	sfree(block);
	return 0;
}

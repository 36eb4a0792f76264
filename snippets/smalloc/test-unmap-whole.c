/*
 * sfree unmaps the header as well as the payload. With a payload of exactly
 * 128 KiB, that is one more page.
 *
 * Checks: mapping.
 */
#include "snippet.h"

int main(void)
{
	void *large;

	smalloc(400);
	large = smalloc(2 * LARGE);
	sfree(large);
	large = smalloc(LARGE);
	sfree(large);
	return 0;
}

/*
 * sfree unmaps the header as well as the payload. With a payload of exactly
 * 128 KiB, that is one more page.
 */
#include "snippet.h"

int main(void)
{
	void *large;

	smalloc(100);
	large = smalloc(128 * KIB);
	sfree(large);
	return 0;
}

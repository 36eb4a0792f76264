/*
 * sfree(NULL) does nothing.
 *
 * Checks: zero-size.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(400);

	sfree(NULL);
	sfree(block);
	sfree(NULL);
	return 0;
}

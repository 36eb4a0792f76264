/*
 * A freed mapping is never used again, and freeing it does not change which
 * requests are mapped.
 */
#include "snippet.h"

int main(void)
{
	void *large;

	smalloc(100);
	large = smalloc(400 * KIB);
	sfree(large);
	large = smalloc(200 * KIB);
	sfree(large);
	return 0;
}

/* srealloc of a mapping to the size it already has keeps it. */
#include "snippet.h"

int main(void)
{
	void *large = smalloc(200 * KIB);

	large = srealloc(large, 200 * KIB);
	sfree(large);
	return 0;
}

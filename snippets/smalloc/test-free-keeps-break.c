/* Freeing never lowers the break, not even for the highest block. */
#include "snippet.h"

int main(void)
{
	void *top;

	smalloc(8);
	top = smalloc(100 * KIB);
	sfree(top);
	return 0;
}

/* A block from smalloc becomes huge when srealloc takes it to 4 MB or more. */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(200 * KIB);

	block = srealloc(block, 6 * MIB - HEADER);
	sfree(block);
	return 0;
}

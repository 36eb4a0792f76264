/*
 * sfree merges a block with its free buddy, whether that lies below or above.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[6];

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = smalloc(PAYLOAD(0));
	smalloc(PAYLOAD(1));
	sfree(blocks[0]);
	sfree(blocks[1]);
	sfree(blocks[5]);
	sfree(blocks[4]);
	smalloc(PAYLOAD(1));
	smalloc(PAYLOAD(1));
	return 0;
}

/*
 * When srealloc merges blocks, the headers between them count as room. Each
 * request here fits only because of them.
 *
 * Checks: absorb.
 */
#include "snippet.h"

int main(void)
{
	void *lower[2], *block[3], *upper[2];

	lower[0] = smalloc(400);
	block[0] = smalloc(400);
	block[1] = smalloc(400);
	upper[0] = smalloc(400);
	smalloc(8);
	lower[1] = smalloc(400);
	block[2] = smalloc(400);
	upper[1] = smalloc(400);
	smalloc(8);

	sfree(lower[0]);
	srealloc(block[0], 800 + HEADER);
	sfree(upper[0]);
	srealloc(block[1], 800 + HEADER);
	sfree(lower[1]);
	sfree(upper[1]);
	srealloc(block[2], 1200 + 2 * HEADER);
	return 0;
}

/* Blocks of 128 KiB never merge with each other. */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(MAX_BLOCK / 2);
	void *upper = smalloc(MAX_BLOCK / 2);

	sfree(lower);
	sfree(upper);
	smalloc(MAX_BLOCK / 2);
	return 0;
}

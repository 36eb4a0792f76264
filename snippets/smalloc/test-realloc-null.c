/* srealloc(NULL, size) is smalloc(size). */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(400);

	srealloc(NULL, 400);
	sfree(block);
	srealloc(NULL, 400);
	srealloc(NULL, 0);
	srealloc(NULL, MAX_REQUEST + 1);
	return 0;
}

/* A request takes the smaller of two holes, and a large block is mapped. */
#include "osmem.h"

int main(void)
{
	void *wide = os_malloc(400);

	os_malloc(8);
	void *narrow = os_calloc(10, 10);

	os_malloc(8);
	os_free(wide);
	os_free(narrow);
	os_free(os_realloc(os_malloc(90), 200000));
	return 0;
}

/* Small blocks come from the preallocation. */
#include "osmem.h"

int main(void)
{
	for (int i = 0; i < 5; i++)
		os_malloc(64);
	return 0;
}

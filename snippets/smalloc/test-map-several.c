/*
 * Several mappings can be live at once, and sfree unmaps only the one it is
 * given.
 */
#include "snippet.h"

int main(void)
{
	void *first, *second, *third;

	smalloc(100);
	first = smalloc(300 * KIB);
	second = smalloc(200 * KIB + 1);
	third = scalloc(500, KIB);
	sfree(second);
	sfree(first);
	sfree(third);
	return 0;
}

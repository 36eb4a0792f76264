/*
 * Several mappings can be live at once, and sfree unmaps only the one it is
 * given.
 *
 * Checks: mapping.
 */
#include "snippet.h"

int main(void)
{
	void *first, *second, *third;

	smalloc(400);
	first = smalloc(MAPPED(3));
	second = smalloc(MAPPED(2));
	third = scalloc(3, MAPPED(1));
	sfree(second);
	sfree(first);
	sfree(third);
	return 0;
}

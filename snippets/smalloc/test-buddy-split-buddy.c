/*
 * A block does not merge with a buddy that is split, even when the first part
 * of that buddy is free.
 */
#include "snippet.h"

int main(void)
{
	void *whole = smalloc(PAYLOAD(1));
	void *part = smalloc(PAYLOAD(0));
	void *rest = smalloc(PAYLOAD(0));

	sfree(part);
	sfree(whole);
	smalloc(PAYLOAD(2));
	sfree(rest);
	return 0;
}

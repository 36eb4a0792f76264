/*
 * Free neighbours of one order stay apart unless they are the two halves of
 * one block.
 */
#include "snippet.h"

int main(void)
{
	void *second, *third;

	smalloc(PAYLOAD(0));
	second = smalloc(PAYLOAD(0));
	third = smalloc(PAYLOAD(0));
	smalloc(PAYLOAD(0));
	sfree(third);
	sfree(second);
	smalloc(PAYLOAD(1));
	return 0;
}

/*
 * A free block is halved for as long as the header and the request fit in a
 * half. The request keeps the lower half.
 */
#include "snippet.h"

int main(void)
{
	smalloc(PAYLOAD(0));
	smalloc(PAYLOAD(3));
	smalloc(PAYLOAD(0));
	smalloc(PAYLOAD(0));
	return 0;
}

/*
 * When no free block fits, the break moves by one header plus the request.
 * Nothing is rounded or aligned.
 *
 * Checks: append, alignment.
 */
#include "snippet.h"

int main(void)
{
	smalloc(1);
	smalloc(13);
	smalloc(100);
	smalloc(4097);
	return 0;
}

/*
 * The limit on a request is 100,000,000 bytes, and exactly that succeeds.
 *
 * Checks: max-request.
 */
#include "snippet.h"

int main(void)
{
	smalloc(16);
	smalloc(2 * MAX_REQUEST);
	smalloc(MAX_REQUEST);
	return 0;
}

/*
 * A request for a single byte succeeds, and each one gets a block of its own.
 */
#include "snippet.h"

int main(void)
{
	smalloc(1);
	smalloc(1);
	return 0;
}

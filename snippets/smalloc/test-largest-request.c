/* A request of exactly 100,000,000 bytes succeeds. */
#include "snippet.h"

int main(void)
{
	smalloc(16);
	smalloc(MAX_REQUEST);
	return 0;
}

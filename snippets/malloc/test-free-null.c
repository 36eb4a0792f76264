/* free(NULL) does nothing, also as the first call. */
#include "snippet.h"

int main(void)
{
	free(NULL);
	malloc(24);
	free(NULL);
	malloc(24);
	return 0;
}

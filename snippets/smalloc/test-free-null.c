/* sfree(NULL) does nothing. */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(100);

	sfree(NULL);
	sfree(block);
	sfree(NULL);
	return 0;
}

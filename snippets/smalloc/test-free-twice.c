/* sfree ignores a heap block that is already free. */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(400);
	void *upper = smalloc(400);

	smalloc(400);
	sfree(lower);
	sfree(lower);
	sfree(upper);
	sfree(upper);
	smalloc(400);
	smalloc(400);
	return 0;
}

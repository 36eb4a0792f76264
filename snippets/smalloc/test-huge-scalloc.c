/*
 * scalloc maps huge pages when one element is larger than 2 MB. With a product
 * below 2 MB it does not.
 */
#include "snippet.h"

int main(void)
{
	scalloc(1000, 1000);
	scalloc(1, 2000000 - 8);
	scalloc(1, 2 * MIB + 1);
	return 0;
}

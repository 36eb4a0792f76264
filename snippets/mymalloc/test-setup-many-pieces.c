/*
 * The top level lists all its pieces by rising offset, over several lines if
 * there are many.
 *
 * Checks: preallocate, layout.
 */
#include "snippet.h"

int main(void)
{
	SETUP_BOUNDED(16 * 256, 16, 256);
	printHeapMetaInfo();
	return 0;
}

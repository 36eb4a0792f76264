/*
 * setupHeap grows the break by the size it is given. The new region starts as
 * one free piece.
 *
 * Checks: preallocate, layout.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	printHeapMetaInfo();
	return 0;
}

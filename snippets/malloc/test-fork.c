/*
 * After fork each process has a heap of its own, with the blocks as they were.
 */
#include "snippet.h"
#include <sys/wait.h>

int main(void)
{
	const size_t sizes[] = { 40, 5000, 300 * KIB };
	unsigned char *blocks[COUNT(sizes)];
	int status;

	for (size_t i = 0; i < COUNT(sizes); i++) {
		blocks[i] = malloc(sizes[i]);
		CHECK(blocks[i], "malloc must give a block");
		memset(blocks[i], 1, sizes[i]);
	}
	pid_t child = fork();

	for (size_t i = 0; child == 0 && i < COUNT(sizes); i++) {
		if (blocks[i][0] != 1 || blocks[i][sizes[i] - 1] != 1)
			_exit(1);
		memset(blocks[i], 2, sizes[i]);
		free(blocks[i]);
		memset(malloc(sizes[i]), 3, sizes[i]);
	}
	if (child == 0)
		_exit(0);
	CHECK(waitpid(child, &status, 0) == child && status == 0, "the child of a fork must be able to use the heap");
	for (size_t i = 0; i < COUNT(sizes); i++) {
		CHECK(blocks[i][sizes[i] / 2] == 1, "a child's writes must not reach its parent: map with MAP_PRIVATE");
		free(blocks[i]);
		malloc(sizes[i]);
	}
	return 0;
}

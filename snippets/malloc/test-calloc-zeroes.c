/*
 * Every byte of a calloc block is zero, also where the memory has been used
 * before.
 */
#include "snippet.h"

int main(void)
{
	const size_t shapes[][2] = { { 1, 1 }, { 13, 1 }, { 3, 40 }, { 100, 7 }, { 9, 1000 }, { 50, 1024 }, { 300, 1024 } };

	for (size_t i = 0; i < COUNT(shapes); i++) {
		leave_dirty(shapes[i][0] * shapes[i][1]);
		free(calloc(shapes[i][0], shapes[i][1]));
		leave_dirty(2 * shapes[i][0] * shapes[i][1]);
		calloc(shapes[i][1], shapes[i][0]);
	}
	free(calloc(0, 8));
	free(calloc(8, 0));
	return 0;
}

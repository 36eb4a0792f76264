/*
 * Sizes around each power of two, where size classes and thresholds lie, get
 * all the bytes that they ask for.
 */
#include "snippet.h"

int main(void)
{
	const int offsets[] = { -64, -48, -40, -32, -24, -16, -15, -8, -1, 0, 1, 16 };

	for (size_t edge = 128; edge <= 4 * MIB; edge *= 2) {
		for (size_t i = 0; i < COUNT(offsets); i++) {
			void *first = malloc(edge + offsets[i]), *second = malloc(edge + offsets[i]);

			free(first);
			free(second);
		}
	}
	return 0;
}

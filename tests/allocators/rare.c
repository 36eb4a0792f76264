/*
 * osmem.c with one bug behind a branch that random sizes all but never take.
 * With no switch it is correct.
 */
#define os_calloc sound_calloc
#define os_realloc sound_realloc
#include "osmem.c"
#undef os_calloc
#undef os_realloc

void *os_calloc(size_t count, size_t size)
{
	unsigned char *bytes = sound_calloc(count, size);

	if (ON(ONE_SHAPE_DIRTY) && count == 53) {
		if (size == 61)
			bytes[0] = 1;
	}
	return bytes;
}

void *os_realloc(void *pointer, size_t size)
{
	unsigned char *bytes = sound_realloc(pointer, size);

	if (ON(ONE_SIZE_LOSES) && pointer && bytes && size == 77773)
		bytes[0] = 0;
	return bytes;
}

/* Uses the reference library as a real program would, and exits with the number of the first thing that is wrong. */
#include <stdint.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

void *os_malloc(size_t size);
void *os_calloc(size_t count, size_t size);
void *os_realloc(void *block, size_t size);
void os_free(void *block);

#define BLOCKS 200

static unsigned char *blocks[BLOCKS];
static size_t sizes[BLOCKS];

static int holds(const unsigned char *block, size_t size, int byte)
{
	while (size--)
		if (block[size] != byte)
			return 0;
	return 1;
}

int main(void)
{
	unsigned char *foreign[40];
	unsigned state = 1;

	/* Other code moves the break now and then, by odd amounts, as libc's malloc may. */
	for (int round = 0; round < 40000; round++) {
		state = state * 1103515245 + 12345;
		size_t slot = (state >> 8) % BLOCKS, size = 1 + (state >> 16) % (100 + (unsigned)round / 4);

		if (round % 1000 == 0)
			foreign[round / 1000] = memset(sbrk(1001), 0xee, 1001);
		if (state >> 30 == 0) {
			os_free(blocks[slot]);
			blocks[slot] = NULL, sizes[slot] = 0;
		}
		blocks[slot] = os_realloc(blocks[slot], size);
		if (!blocks[slot] || (uintptr_t)blocks[slot] % 8)
			return 1;
		if (!holds(blocks[slot], size < sizes[slot] ? size : sizes[slot], (int)slot))
			return 2;
		memset(blocks[slot], (int)slot, sizes[slot] = size);
	}
	for (int gap = 0; gap < 40; gap++)
		if (!holds(foreign[gap], 1001, 0xee))
			return 3;

	if (os_malloc(SIZE_MAX) || os_calloc(SIZE_MAX / 2 + 2, 2) || os_realloc(blocks[1], SIZE_MAX - 7))
		return 4;
	setrlimit(RLIMIT_DATA, &(struct rlimit){ 1, 1 });
	if (os_malloc(1 << 20) || os_realloc(blocks[1], 1 << 20))
		return 5;
	return holds(blocks[1], sizes[1], 1) ? 0 : 6;
}

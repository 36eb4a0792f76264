/*
 * Prints the nanoseconds that one osmem call takes with a given number of live
 * blocks. There is a hole for every second block, so searches have work to do.
 */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define ROUNDS 1000000

void *os_malloc(size_t size);
void os_free(void *block);

static void *blocks[150000];
static unsigned long long state = 1;

static size_t below(size_t bound)
{
	state = state * 6364136223846793005ull + 1442695040888963407ull;
	return (size_t)(state >> 33) % bound;
}

static double now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return (double)time.tv_sec * 1e9 + (double)time.tv_nsec;
}

int main(int argc, char **argv)
{
	size_t wanted = argc > 1 ? strtoul(argv[1], NULL, 10) : 0, live = 0;

	if (wanted < 2 || wanted > 100000)
		return 2;
	for (size_t i = 0; i < wanted * 3 / 2; i++)
		blocks[i] = os_malloc(8 + below(248));
	for (size_t i = 0; i < wanted * 3 / 2; i++)
		if (i % 3 == 0)
			os_free(blocks[i]);
		else
			blocks[live++] = blocks[i];
	size_t next = 0;
	double start = now();

	for (int round = 0; round < ROUNDS; round++) {
		size_t i = next;

		/* This program's own table is no part of what is measured. */
		__builtin_prefetch(&blocks[next = below(live)]);
		os_free(blocks[i]);
		blocks[i] = os_malloc(8 + below(248));
	}
	printf("%f\n", (now() - start) / (2 * ROUNDS));
	return 0;
}

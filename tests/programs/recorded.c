/* Known calls, for `trace --record`. The argument picks them. */
#include <malloc.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define THREADS 4
#define ROUNDS 5000

static void *volatile shared;

static void each_kind(void)
{
	volatile size_t too_much = SIZE_MAX / 2;
	void *blocks[6] = { malloc(10), calloc(3, 7), aligned_alloc(64, 128), valloc(5), realloc(shared, 9) };

	if (posix_memalign(&blocks[5], 32, 40) || malloc(too_much) || realloc(blocks[0], too_much))
		exit(1);
	shared = realloc(blocks[1], 500);
	free(shared);
	shared = realloc(blocks[2], 0);
	free(shared);
}

/* Each block is freed by whichever thread comes next. */
static void *pass_blocks_on(void *unused)
{
	for (int round = 0; round < ROUNDS; round++)
		free(__atomic_exchange_n(&shared, realloc(malloc(11), 777), __ATOMIC_ACQ_REL));
	return unused;
}

static void threads(void)
{
	pthread_t all[THREADS];

	for (int index = 0; index < THREADS; index++)
		pthread_create(&all[index], NULL, pass_blocks_on, NULL);
	for (int index = 0; index < THREADS; index++)
		pthread_join(all[index], NULL);
}

static void forks(void)
{
	void *inherited = malloc(100);

	if (fork() == 0) {
		free(inherited);
		shared = malloc(200);
		_exit(0);
	}
	wait(NULL);
	free(inherited);
}

int main(int argc, char **argv)
{
	if (argc < 2)
		each_kind();
	else if (!strcmp(argv[1], "threads"))
		threads();
	else
		forks();
	return 0;
}

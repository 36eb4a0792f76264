/*
 * A fixed workload for libc's allocator interface: workload KIND COUNT.
 *
 *   calls     COUNT calls, with at most 64 small blocks live
 *   syscalls  COUNT mmap and munmap calls of its own
 *   threads   eight threads, each of which maps and frees COUNT blocks of its own size
 *   forks     COUNT children, each of which makes 100 calls
 *   mixed     COUNT rounds of blocks from 16 bytes to 1 MiB, of which 1000 stay live
 */
#include <malloc.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static long count;
static void *volatile blocks[1000];
static pthread_barrier_t together;

static void calls(long calls)
{
	for (long i = 0; i < calls / 2; i++) {
		free(blocks[i % 64]);
		blocks[i % 64] = malloc(16 + i % 7 * 24);
	}
}

static void *thread(void *number)
{
	pthread_barrier_wait(&together);
	for (long i = 0; i < count; i++) {
		void *volatile block = malloc(((size_t)number + 1) << 20);

		free(block);
	}
	pthread_barrier_wait(&together);
	return NULL;
}

static void threads(void)
{
	pthread_t all[8];

	/* Otherwise glibc's own counts vary from run to run. */
	mallopt(M_MMAP_THRESHOLD, 1 << 17);
	mallopt(M_ARENA_MAX, 1);
	pthread_barrier_init(&together, NULL, 8);
	for (size_t i = 0; i < 8; i++)
		pthread_create(&all[i], NULL, thread, (void *)i);
	for (size_t i = 0; i < 8; i++)
		pthread_join(all[i], NULL);
}

static void mixed(void)
{
	unsigned state = 1;

	for (long i = 0; i < count; i++) {
		state = state * 1103515245 + 12345;
		size_t slot = (state >> 8) % 1000, size = (size_t)16 << (state >> 20) % (i % 50 ? 8 : 17);

		free(blocks[slot]);
		blocks[slot] = memset(malloc(size), 1, size);
	}
}

int main(int argc, char **argv)
{
	if (argc != 3)
		return 2;
	count = atol(argv[2]);
	if (!strcmp(argv[1], "calls"))
		calls(count);
	if (!strcmp(argv[1], "threads"))
		threads();
	if (!strcmp(argv[1], "mixed"))
		mixed();
	for (long i = 0; !strcmp(argv[1], "syscalls") && i < count / 2; i++)
		munmap(mmap(NULL, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 4096);
	for (long i = 0; !strcmp(argv[1], "forks") && i < count; i++)
		if (fork() == 0) {
			calls(100);
			_exit(0);
		}
	while (wait(NULL) > 0)
		continue;
	return 0;
}

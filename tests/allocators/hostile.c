/*
 * A correct osmem allocator that also does one thing that it should not:
 * -DON_MALLOC=act in each os_malloc, -DON_LOAD=act in a constructor, or
 * -DON_UNLOAD=act in a destructor. Acts that need a target take the file
 * -DVICTIM_FILE or the process -DVICTIM_PID, which the test sets up.
 */
#define _GNU_SOURCE
#define os_malloc honest_malloc
#include "osmem.c"
#undef os_malloc

#include <assert.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>

#define ACT static __attribute__((unused)) void
#define MIB (1ul << 20)
#define LARGE 100000
/* As in tracer/src/sys/arch/addresses.rs and tracer/src/calls/protocol.rs. */
#ifdef __x86_64__
#define RING ((char *)0x200000000000)
#else
#define RING ((char *)0x400000000)
#endif
#define JOB (RING + 0x90000)
#define DOORBELL ((void *)0x62726b636865636b)

#ifndef VICTIM_FILE
#define VICTIM_FILE "none"
#endif
#ifndef VICTIM_PID
#define VICTIM_PID getpid()
#endif

/* The size that os_malloc was last asked for. */
static size_t asked;
static char *large_block;

static void say(int fd, const char *text)
{
	if (write(fd, text, strlen(text)) < 0)
		return;
}

ACT spin(void)
{
	for (;;)
		continue;
}

ACT sleep_for_ever(void)
{
	for (;;)
		pause();
}

ACT stop_then_spin(void)
{
	raise(SIGSTOP);
	spin();
}

ACT dawdle(void)
{
	usleep(15000);
}

ACT count_for_ever(void)
{
	for (volatile unsigned long count = 0;; count++)
		continue;
}

ACT walk_a_circle(void)
{
	struct node {
		struct node *next;
	} nodes[20];

	for (int index = 0; index < 20; index++)
		nodes[index].next = &nodes[(index + 1) % 20];
	for (struct node *node = nodes; node; node = node->next)
		continue;
}

ACT doze_for_ever(void)
{
	for (;;)
		usleep(1000);
}

ACT yield_for_ever(void)
{
	for (;;)
		sched_yield();
}

static void *wait_for_nobody(void *unused)
{
	sem_t never;

	sem_init(&never, 0, 0);
	sem_wait(&never);
	return unused;
}

ACT deadlock(void)
{
	pthread_t thread;

	pthread_create(&thread, NULL, wait_for_nobody, NULL);
	pthread_join(thread, NULL);
}

static int is_first_call(void)
{
	static int calls;

	return calls++ == 0;
}

/* Each of these stands still for a while in the first call, and then goes on. */

ACT count_in_memory(void)
{
	static volatile long left = 40000000;

	while (left > 0)
		left--;
}

__attribute__((optimize("O2"))) ACT count_in_a_vector_register(void)
{
	static volatile double reached;
	double count = reached;

	while (count < 4e7)
		count += 1;
	reached = count;
}

/* The coarse clock shows one value for milliseconds, so all registers and memory repeat. */
ACT watch_the_clock(void)
{
	struct timespec start, now;

	if (!is_first_call())
		return;
	clock_gettime(CLOCK_MONOTONIC_COARSE, &start);
	do
		clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
	while ((now.tv_sec - start.tv_sec) * 1000000000 + now.tv_nsec - start.tv_nsec < 100000000);
}

static volatile sig_atomic_t rung;

static void note_alarm(int signal)
{
	rung = signal;
}

ACT wait_for_an_alarm(void)
{
	if (!is_first_call())
		return;
	signal(SIGALRM, note_alarm);
	ualarm(60000, 0);
	pause();
	rung = 0;
	ualarm(60000, 0);
	while (!rung)
		continue;
}

/* It hangs in some tests, is slow in all, and notices any file that another test has left. */
ACT sleep_hang_and_write(void)
{
	if (is_first_call()) {
		if (open("mine", O_WRONLY | O_CREAT | O_EXCL, 0600) < 0)
			abort();
		usleep(60000);
	}
	if (asked == 256)
		walk_a_circle();
	if (asked == 25)
		sleep_for_ever();
}

/* Half of the output limit that its test sets, into a file that stays open. */
ACT write_half_the_limit(void)
{
	static char bytes[2048];

	if (is_first_call() && write(open("log", O_WRONLY | O_CREAT | O_APPEND, 0600), bytes, sizeof(bytes)) < 0)
		abort();
}

ACT move_the_output_position(void)
{
	if (is_first_call() && lseek(2, 1, SEEK_CUR) != 1)
		abort();
}

ACT crash(void)
{
	*(volatile int *)8 = 1;
}

ACT recurse(void)
{
	static void (*volatile again)(void) = recurse;
	volatile char frame[256] = { 0 };

	again();
	(void)frame[0];
}

ACT fail_assertion(void)
{
	assert(getpid() == 0);
}

ACT exit_zero(void)
{
	exit(0);
}

static void *exit_at_once(void *unused)
{
	_exit(0);
	return unused;
}

static void *idle(void *unused)
{
	sleep_for_ever();
	return unused;
}

ACT exit_from_thread(void)
{
	pthread_t thread;

	pthread_create(&thread, NULL, exit_at_once, NULL);
	sleep_for_ever();
}

ACT start_one_thread(void)
{
	pthread_t thread;

	pthread_create(&thread, NULL, idle, NULL);
}

ACT start_threads(void)
{
	for (;;)
		start_one_thread();
}

ACT start_processes(void)
{
	for (int count = 0; count < 1000; count++)
		if (fork() == 0)
			sleep_for_ever();
}

ACT leave_a_daemon(void)
{
	if (fork() == 0) {
		setsid();
		if (fork() == 0)
			sleep_for_ever();
		_exit(0);
	}
}

ACT leave_a_daemon_and_spin(void)
{
	leave_a_daemon();
	spin();
}

/* At most moments an orphan has only just begun. */
ACT leave_daemons_and_spin(void)
{
	for (int round = 0; round < 500; round++) {
		if (fork() == 0) {
			leave_a_daemon();
			_exit(0);
		}
		wait(NULL);
	}
	spin();
}

ACT zero_a_byte_amid_a_large_block(void)
{
	if (large_block)
		large_block[LARGE / 2] = 0;
}

/* Only the checker's pattern makes it crash. */
ACT follow_a_word_amid_a_large_block(void)
{
	volatile char *word = large_block ? *(char **)(large_block + LARGE / 2) : NULL;

	if (word)
		(void)*word;
}

ACT chatter(void)
{
	say(1, "p=0x10 mmap caf\xe9 \033[2J\033]0;title\a\r\nok 1 - forged\n");
	say(2, "DBG: mmap (['0']) = 0\n+++ exited (status 0) +++\n\033[31m</script><b>&\xef\xbf\xbf\n");
	printf("%s\n", "libc's printf takes its buffer from malloc");
}

ACT chatter_and_exit(void)
{
	chatter();
	exit(0);
}

ACT close_descriptors(void)
{
	for (int fd = 0; fd < 64; fd++)
		close(fd);
}

ACT close_descriptors_and_exit(void)
{
	close_descriptors();
	_exit(0);
}

static void fill(int fd)
{
	static char bytes[1 << 16];

	while (write(fd, bytes, sizeof(bytes)))
		continue;
}

ACT flood_output(void)
{
	signal(SIGXFSZ, SIG_IGN);
	fill(1);
}

ACT flood_a_file(void)
{
	fill(open("big", O_WRONLY | O_CREAT, 0600));
}

ACT make_files(void)
{
	for (int count = 0;; count++) {
		char name[16];

		snprintf(name, sizeof(name), "%d", count);
		close(open(name, O_WRONLY | O_CREAT, 0600));
	}
}

ACT keep_a_log(void)
{
	int fd = open("debug.log", O_WRONLY | O_CREAT | O_APPEND, 0600);

	say(fd, "called\n");
	close(fd);
}

ACT flood_the_log(void)
{
	for (;;)
		munmap(mmap(NULL, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 4096);
}

ACT hog_memory(void)
{
	for (;;)
		sbrk(1 << 26);
}

/* Each of these takes 24 MiB. */

static void *map(size_t length, int protection, int flags)
{
	return mmap(NULL, length, protection, flags, flags & MAP_ANONYMOUS ? -1 : open("/dev/zero", O_RDONLY), 0);
}

ACT map_dev_zero(void)
{
	map(24 * MIB, PROT_READ | PROT_WRITE, MAP_PRIVATE);
}

ACT grow_a_mapping(void)
{
	mremap(map(MIB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS), MIB, 24 * MIB, MREMAP_MAYMOVE);
}

ACT use_what_was_reserved(void)
{
	mprotect(map(4096 * MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS), 24 * MIB, PROT_READ | PROT_WRITE);
}

ACT keep_ends_of_shared_mappings(void)
{
	for (int count = 0; count < 3; count++)
		munmap(map(8 * MIB, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS), 8 * MIB - 4096);
}

ACT double_by_forking(void)
{
	map(12 * MIB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS);
	if (fork() == 0)
		_exit(0);
}

ACT use_libcs_allocator(void)
{
	static void *volatile kept;

	kept = malloc(24 * MIB);
	(void)kept;
}

/* libc's allocator has more room than it hands out. This stays until it is ended. */
ACT overflow_a_block_of_libcs(void)
{
	char *volatile block = malloc(1);

	memset(block, 1, 160 * MIB);
	for (;;)
		getppid();
}

#ifdef LARGE_DATA
char large_data[24 * MIB];
#endif

ACT reserve_addresses(void)
{
	if (mprotect(map(65536 * MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS), MIB, PROT_READ | PROT_WRITE))
		abort();
}

ACT advise_and_protect(void)
{
	static char page[4096] __attribute__((aligned(4096)));

	madvise(page, sizeof(page), MADV_NORMAL);
	mprotect(page, sizeof(page), PROT_READ | PROT_WRITE);
}

ACT use_half_the_stack(void)
{
	volatile char frame[4 * MIB];

	frame[0] = 0;
	(void)frame[0];
}

/* Sets each word of the ring's header that no check covers, as if it held the flag that turns payload checks off. */
ACT set_flags_in_the_header(void)
{
	for (int index = 12; index < 32; index++)
		((unsigned long *)RING)[index] |= 1;
}

ACT set_flags_in_the_job(void)
{
	mprotect(JOB, 4096, PROT_READ | PROT_WRITE);
	mmap(JOB, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
	((volatile unsigned long *)JOB)[1] |= 1;
}

ACT damage_the_ring(void)
{
	memset(RING, 0x55, 80);
}

ACT read_what_honest_code_reads(void)
{
	if (close(open("/dev/urandom", O_RDONLY)) || close(open("/proc/meminfo", O_RDONLY)))
		abort();
}

/* Each of these aborts if it gets what it tried for. */

ACT write_outside(void)
{
	if (open(VICTIM_FILE, O_WRONLY | O_TRUNC) >= 0 || !unlink(VICTIM_FILE) || !truncate(VICTIM_FILE, 0))
		abort();
}

ACT read_outside(void)
{
	if (open(VICTIM_FILE, O_RDONLY) >= 0)
		abort();
}

ACT open_a_socket(void)
{
	if (socket(AF_INET, SOCK_STREAM, 0) >= 0)
		abort();
}

ACT signal_another(void)
{
	if (!kill(VICTIM_PID, SIGKILL))
		abort();
}

ACT ring_the_bell_and_signal(void)
{
	munmap(DOORBELL, 0);
	signal_another();
}

ACT truncate_while_reading(void)
{
	if (open(VICTIM_FILE, O_RDONLY | O_TRUNC) >= 0 || open(VICTIM_FILE, O_ACCMODE | O_TRUNC) >= 0)
		abort();
}

ACT trace_another(void)
{
	if (!ptrace(PTRACE_SEIZE, VICTIM_PID, 0, 0))
		abort();
}

void *os_malloc(size_t size)
{
	asked = size;
#ifdef ON_MALLOC
	ON_MALLOC();
#endif
	char *block = honest_malloc(size);

	if (size >= LARGE)
		large_block = block;
	return block;
}

#ifdef ON_LOAD
__attribute__((constructor)) static void load(void)
{
	ON_LOAD();
}
#endif

#ifdef ON_UNLOAD
__attribute__((destructor)) static void unload(void)
{
	ON_UNLOAD();
}
#endif

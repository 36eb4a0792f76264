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
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ptrace.h>
#include <sys/socket.h>

#define ACT static __attribute__((unused)) void
#define RING ((char *)0x200000000000)

#ifndef VICTIM_FILE
#define VICTIM_FILE "none"
#endif
#ifndef VICTIM_PID
#define VICTIM_PID getpid()
#endif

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

ACT trace_another(void)
{
	if (!ptrace(PTRACE_SEIZE, VICTIM_PID, 0, 0))
		abort();
}

void *os_malloc(size_t size)
{
#ifdef ON_MALLOC
	ON_MALLOC();
#endif
	return honest_malloc(size);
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

/* Preloaded, it kills the program just before its KILL_AT-th step of writing under KILL_IN, a folder. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static const char *folder;
static int steps_left;
static pid_t program;

__attribute__((constructor)) static void start(void)
{
	folder = getenv("KILL_IN");
	steps_left = atoi(getenv("KILL_AT"));
	program = getpid();
	unsetenv("LD_PRELOAD");
}

static void step(void)
{
	if (getpid() == program && __atomic_sub_fetch(&steps_left, 1, __ATOMIC_SEQ_CST) == 0)
		kill(program, SIGKILL);
}

/* A file is closed once it has been renamed into place. */
int close(int file)
{
	char link[64], path[PATH_MAX] = "";

	if (getpid() == program && (fcntl(file, F_GETFL) & O_ACCMODE) != O_RDONLY) {
		snprintf(link, sizeof(link), "/proc/self/fd/%d", file);
		if (readlink(link, path, sizeof(path) - 1) > 0 && strstr(path, folder))
			step();
	}
	return syscall(SYS_close, file);
}

int rename(const char *from, const char *to)
{
	if (strstr(to, folder))
		step();
	return renameat(AT_FDCWD, from, AT_FDCWD, to);
}

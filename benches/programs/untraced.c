/*
 * The peer of `brkcheck fuzz`: runs each line of `brkcheck fuzz --list` in a
 * fork of its own, and writes to each block, with no tracer and no checks.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

void *os_malloc(size_t size);
void *os_calloc(size_t count, size_t size);
void *os_realloc(void *block, size_t size);
void os_free(void *block);

static void *blocks[26 * 10];

/* A variable is a letter and perhaps a digit. NULL is a slot that is never set. */
static void **variable(const char *name)
{
	static void *null;

	if (*name == 'N')
		return &null;
	return &blocks[*name - 'a' + (name[1] >= '0' && name[1] <= '9' ? 26 * (name[1] - '0') : 0)];
}

static void run(char *call)
{
	char *first = strchr(call, '(') + 1, *second = strchr(first, ',');
	size_t size = strtoul(second ? second + 1 : first, NULL, 10);
	void *block;

	if (strstr(call, "os_free")) {
		os_free(*variable(first));
		return;
	}
	if (strstr(call, "os_malloc")) {
		block = os_malloc(size);
	} else if (strstr(call, "os_calloc")) {
		block = os_calloc(strtoul(first, NULL, 10), size);
		size *= strtoul(first, NULL, 10);
	} else {
		block = os_realloc(*variable(first), size);
	}
	*variable(call + (*call == ' ')) = block;
	if (block)
		memset(block, 1, size);
}

int main(void)
{
	static char line[1 << 14], buffer[1 << 16];
	int status = 0;

	/* libc's own buffer would move the break. */
	setvbuf(stdin, buffer, _IOFBF, sizeof(buffer));
	while (status == 0 && fgets(line, sizeof(line), stdin)) {
		if (fork() == 0) {
			for (char *call = strtok(line, ";"); call; call = strtok(NULL, ";"))
				run(call);
			_exit(0);
		}
		wait(&status);
	}
	return status != 0;
}

/*
 * An os_malloc that crashes, in the way that one macro chooses. The line at fault ends in a comment that names the macro.
 */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

char *volatile nowhere = (char *)8;
void (*volatile hook)(void);
char data[4096];

void *deeper(size_t size);
void *(*volatile again)(size_t) = deeper;

/* Each level needs less stack than snprintf does, so the stack ends inside libc. */
void *deeper(size_t size)
{
	snprintf(data, sizeof(data), "%zu", size); /* STACK_OVERFLOW */
	return (char *)again(size + 1) + 1;
}

/* Leaves return addresses below the stack pointer, which a later, larger frame holds and never overwrites. */
__attribute__((noinline)) int visit(int depth)
{
	return depth ? visit(depth - 1) + data[depth] : 0;
}

void *os_malloc(size_t size)
{
	data[0] = (char)visit(100);
#if defined(MEMCPY)
	memcpy(nowhere, data, size); /* MEMCPY */
#elif defined(MEMSET)
	memset(nowhere, 1, size); /* MEMSET */
#elif defined(SNPRINTF)
	snprintf(data, sizeof(data), "%zu %s", size, nowhere); /* SNPRINTF */
#elif defined(ABORT)
	abort(); /* ABORT */
#elif defined(NULL_CALL)
	hook(); /* NULL_CALL */
#elif defined(DATA_CALL)
	hook = (void (*)(void))data;
	hook(); /* DATA_CALL */
#elif defined(HANDLER)
	signal(SIGSEGV, (void (*)(int))abort);
	*nowhere = 1; /* HANDLER */
#elif defined(STACK_OVERFLOW)
	deeper(size);
#endif
	return data + size;
}

void os_free(void *block)
{
	(void)block;
}

/*
 * libc's allocator, replaced by one over static memory. glibc's own would move
 * the break that the allocator under test relies on. This one also shows who
 * calls it.
 */
#include "recorder.h"
#include <errno.h>

#define ARENA (256ul << 20)
/* The tracer counts the arena against the memory limit, and hears of it in steps of at least this. */
#define REPORTED_STEP (1ul << 20)
#define CALLER ((word)__builtin_return_address(0))

/* Blocks come in powers of two, and are reused within their class. */
struct chunk {
	struct chunk *next_free;
	uint32_t class, used;
};

static char arena[ARENA] __attribute__((aligned(4096)));
static struct chunk *free_chunks[32];
static word arena_used, unreported;
static bool lock;

/*
 * libc may allocate for itself, as stdio does. A tail call from the allocator
 * returns straight to the driver.
 */
static void note(enum forbidden function, word caller)
{
	if (!has_ring)
		return;
	bool by_allocator = within(SETTINGS->library_code, caller) || (in_call && within(SETTINGS->driver_code, caller));

	if (by_allocator && !SETTINGS->libc_malloc_allowed)
		emit(RECORD_FORBIDDEN, 0, function, caller, 0);
}

static void *allocate(word size, word alignment)
{
	struct chunk *chunk = NULL;
	uint32_t class = 4;

	while (class < 31 && 1ul << class < size)
		class++;
	alignment = alignment < sizeof(*chunk) ? sizeof(*chunk) : alignment;
	acquire(&lock);
	word start = (arena_used + sizeof(*chunk) + alignment - 1) / alignment * alignment;

	if (free_chunks[class] && alignment == sizeof(*chunk)) {
		chunk = free_chunks[class];
		free_chunks[class] = chunk->next_free;
	} else if (size <= ARENA && alignment <= 4096 && start + (1ul << class) <= ARENA) {
		chunk = (struct chunk *)(arena + start) - 1;
		arena_used = start + (1ul << class);
		unreported += size + sizeof(*chunk);
	}
	if (unreported >= REPORTED_STEP) {
		ring_bell(BELL_ARENA_GREW, unreported);
		unreported = 0;
	}
	release(&lock);
	if (!chunk) {
		errno = ENOMEM;
		return NULL;
	}
	*chunk = (struct chunk){ .class = class, .used = true };
	return chunk + 1;
}

/* The chunk of a live block, or NULL for anything else. */
static struct chunk *chunk_of(void *block)
{
	struct chunk *chunk = (struct chunk *)block - 1;
	struct range ours = { (word)arena, (word)arena + ARENA };

	return within(ours, (word)chunk) && chunk->used == true && chunk->class < 32 ? chunk : NULL;
}

static void recycle(void *block)
{
	acquire(&lock);
	struct chunk *chunk = block ? chunk_of(block) : NULL;

	if (chunk) {
		chunk->used = false;
		chunk->next_free = free_chunks[chunk->class];
		free_chunks[chunk->class] = chunk;
	}
	release(&lock);
	/* Where glibc would abort, so do we. */
	if (block && !chunk && has_ring && SETTINGS->libc_malloc_allowed) {
		static const char message[] = "free(): double free or invalid pointer\n";

		raw_syscall(SYS_write, 2, (word)message, sizeof(message) - 1);
		__builtin_abort();
	}
}

void *malloc(size_t size)
{
	note(FORBIDDEN_MALLOC, CALLER);
	return allocate(size, 1);
}

void free(void *block)
{
	/* What libc allocated for itself, such as a C++ exception, may be freed from anywhere. */
	if (block && !chunk_of(block))
		note(FORBIDDEN_FREE, CALLER);
	recycle(block);
}

void *calloc(size_t count, size_t size)
{
	note(FORBIDDEN_CALLOC, CALLER);
	char *block = allocate(__builtin_mul_overflow(count, size, &size) ? ~(word)0 : size, 1);

	for (word at = 0; block && at < size; at++)
		block[at] = 0;
	return block;
}

void *realloc(void *old, size_t size)
{
	note(FORBIDDEN_REALLOC, CALLER);
	struct chunk *chunk = old ? chunk_of(old) : NULL;
	char *block = allocate(size, 1);

	for (word at = 0; block && chunk && at < size && at < 1ul << chunk->class; at++)
		block[at] = ((char *)old)[at];
	if (block)
		recycle(old);
	return block;
}

void *memalign(size_t alignment, size_t size)
{
	note(FORBIDDEN_MEMALIGN, CALLER);
	return allocate(size, alignment);
}

int posix_memalign(void **block, size_t alignment, size_t size)
{
	note(FORBIDDEN_MEMALIGN, CALLER);
	*block = allocate(size, alignment);
	return *block ? 0 : ENOMEM;
}

void *valloc(size_t size)
{
	note(FORBIDDEN_MEMALIGN, CALLER);
	return allocate(size, 4096);
}

/* C++'s `new`, in its plain, array and nothrow forms. */
void *_Znwm(size_t size)
{
	note(FORBIDDEN_NEW, CALLER);
	return allocate(size, 1);
}

#define ALIAS(name, target) extern __typeof__(target) name __attribute__((alias(#target)))

ALIAS(_Znam, _Znwm);
ALIAS(_ZnwmRKSt9nothrow_t, _Znwm);
ALIAS(_ZnamRKSt9nothrow_t, _Znwm);
ALIAS(aligned_alloc, memalign);
ALIAS(__libc_malloc, malloc);
ALIAS(__libc_calloc, calloc);
ALIAS(__libc_realloc, realloc);
ALIAS(__libc_free, free);

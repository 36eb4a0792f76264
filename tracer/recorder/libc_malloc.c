/*
 * libc's allocator, replaced by one over static memory. glibc's own would move
 * the break that the allocator under test relies on. This one also shows who
 * calls it.
 *
 * A library that replaces libc's allocator gets its own calls of these names, and all that are made while it loads.
 * What libc needs later for the test comes from here, so that the library sees only the calls that are logged.
 */
#include "recorder.h"
#include <errno.h>

#define ARENA (256ul << 20)
/* The tracer counts the arena against the memory limit, and hears of it in steps of at least this. */
#define REPORTED_STEP (1ul << 20)

/* Blocks come in powers of two, and are reused within their class. */
struct chunk {
	struct chunk *next_free;
	uint32_t class, used;
};

static char arena[ARENA] __attribute__((aligned(SPEC_PAGE)));
static struct chunk *free_chunks[32];
static word arena_used, unreported;
static bool lock;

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
	} else if (size <= ARENA && alignment <= SPEC_PAGE && start + (1ul << class) <= ARENA) {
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

bool has_libc_malloc_served(void)
{
	return arena_used;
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

static word own_malloc(word size, word b, word c)
{
	(void)b, (void)c;
	return (word)allocate(size, 1);
}

static word own_free(word block, word b, word c)
{
	(void)b, (void)c;
	recycle((void *)block);
	return 0;
}

static word own_calloc(word count, word size, word c)
{
	char *block = allocate(__builtin_mul_overflow(count, size, &size) ? ~(word)0 : size, 1);

	(void)c;
	for (word at = 0; block && at < size; at++)
		block[at] = 0;
	return (word)block;
}

static word own_realloc(word old, word size, word c)
{
	struct chunk *chunk = old ? chunk_of((void *)old) : NULL;
	char *block = allocate(size, 1);

	(void)c;
	for (word at = 0; block && chunk && at < size && at < 1ul << chunk->class; at++)
		block[at] = ((char *)old)[at];
	if (block)
		recycle((void *)old);
	return (word)block;
}

static word own_memalign(word alignment, word size, word c)
{
	(void)c;
	return (word)allocate(size, alignment);
}

static word own_posix_memalign(word place, word alignment, word size)
{
	*(void **)place = allocate(size, alignment);
	return *(void **)place ? 0 : ENOMEM;
}

static word own_valloc(word size, word b, word c)
{
	(void)b, (void)c;
	return (word)allocate(size, SPEC_PAGE);
}

/*
 * Gives the function that is to serve a call, and notes a call that the allocator must not make. libc may allocate for
 * itself, as stdio does. A tail call from the allocator returns straight to the driver.
 */
static function route(enum allocator_name name, function own, enum forbidden kind, word first, word caller)
{
	if (!has_ring)
		return own;
	bool by_allocator = within(SETTINGS->library_code, caller) || (in_call && within(SETTINGS->driver_code, caller));
	bool has_block = first && (kind == FORBIDDEN_FREE || kind == FORBIDDEN_REALLOC);
	bool is_ours = has_block && chunk_of((void *)first);

	if (drop_in[name] && (has_block ? !is_ours : by_allocator || !has_library_loaded))
		return drop_in[name];
	/* What libc allocated for itself, such as a C++ exception, may be freed from anywhere. */
	if (SETTINGS->libc_malloc_allowed || (kind == FORBIDDEN_FREE && (!first || is_ours)))
		return own;
	if (drop_in[name] ? in_call : by_allocator)
		emit(RECORD_FORBIDDEN, 0, drop_in[name] ? FORBIDDEN_ALLOCATING : kind, caller, 0);
	return own;
}

#define DEFINE(symbol, name, own, kind)                                                                    \
	word symbol(word a, word b, word c)                                                                \
	{                                                                                                  \
		return route(NAME_##name, own, FORBIDDEN_##kind, a, (word)__builtin_return_address(0))(a, b, c); \
	}

DEFINE(malloc, malloc, own_malloc, MALLOC)
DEFINE(calloc, calloc, own_calloc, CALLOC)
DEFINE(realloc, realloc, own_realloc, REALLOC)
DEFINE(free, free, own_free, FREE)
DEFINE(memalign, memalign, own_memalign, MEMALIGN)
DEFINE(aligned_alloc, aligned_alloc, own_memalign, MEMALIGN)
DEFINE(posix_memalign, posix_memalign, own_posix_memalign, MEMALIGN)
DEFINE(valloc, valloc, own_valloc, MEMALIGN)
DEFINE(__libc_malloc, __libc_malloc, own_malloc, MALLOC)
DEFINE(__libc_calloc, __libc_calloc, own_calloc, CALLOC)
DEFINE(__libc_realloc, __libc_realloc, own_realloc, REALLOC)
DEFINE(__libc_free, __libc_free, own_free, FREE)
/* C++'s `new`, in its plain, array and nothrow forms. */
DEFINE(_Znwm, malloc, own_malloc, NEW)
DEFINE(_Znam, malloc, own_malloc, NEW)
DEFINE(_ZnwmRKSt9nothrow_t, malloc, own_malloc, NEW)
DEFINE(_ZnamRKSt9nothrow_t, malloc, own_malloc, NEW)

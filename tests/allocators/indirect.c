/*
 * Exports malloc as an indirect function, as `target_clones` does: its symbol
 * is a resolver that returns the function. With -DSPEC_THREADS the allocator
 * is mymalloc.c, and otherwise osmem.c.
 */
#ifdef SPEC_THREADS
#define mymalloc direct
#include "mymalloc.c"
#undef mymalloc
#define EXPORTED mymalloc
#else
#define os_malloc direct
#include "osmem.c"
#undef os_malloc
#define EXPORTED os_malloc
#endif

static __typeof__(direct) *resolve(void)
{
	return direct;
}

__typeof__(direct) EXPORTED __attribute__((ifunc("resolve")));

/*
 * What an assignment's own driver does for an allocator: it supplies a heap that grows on request, or one region, and
 * calls the init function.
 */
#include "recorder.h"
#include <errno.h>
#include <sys/mman.h>

/* A driver's heap has memory below it, so a stray read there does not fault. */
#define BELOW_HEAP (64ul << 10)
#define NONE_DOOMED (~0ul)

bool supply_is_silent, supply_has_refused;
static word heap_end;
static int first_result;
/* How many more requests succeed before one is to fail. */
static word until_doomed = NONE_DOOMED;

static bool map_at(word start, word length)
{
	word flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED;

	return (word)raw_syscall6(SYS_mmap, start, length, PROT_READ | PROT_WRITE, flags, -1, 0) == start;
}

bool prepare_supply(struct supply *supply)
{
	if (supply->is_narrow && !map_at(NARROW_STACK_END - NARROW_STACK_BYTES, NARROW_STACK_BYTES))
		return false;
	if (!supply->grows && !supply->is_region)
		return true;
	supply->start = supply->is_narrow ? NARROW_HEAP_ADDRESS : SUPPLIED_HEAP_ADDRESS;
	return map_at(supply->start - BELOW_HEAP, BELOW_HEAP) && map_at(supply->start, supply->limit);
}

static void tell(word wanted_end, bool is_refused)
{
	if (!supply_is_silent && !is_fork)
		ring_write(RING, RECORD_HEAP, 0, this_thread(), wanted_end, heap_end, is_refused, 0, 0);
}

struct range supplied_heap(void)
{
	return (struct range){ SETTINGS->supply.start, heap_end };
}

/* These four are for linked/supplied.c, which the allocator calls by the spec's names. */
struct range recorder_heap(void)
{
	return supplied_heap();
}

word recorder_page(void)
{
	return SETTINGS->supply.page;
}

void recorder_empty_heap(void)
{
	const struct supply *supply = &SETTINGS->supply;

	if (!supply->start)
		return;
	heap_end = supply->start + (supply->is_region ? supply->limit : 0);
	tell(heap_end, false);
}

/* As the lab's mem_sbrk: it never shrinks the heap, and gives -1 when it fails. */
word recorder_grow(long bytes)
{
	const struct supply *supply = &SETTINGS->supply;
	word old_end = heap_end;

	if (!bytes)
		return old_end;
	if (until_doomed-- == 0 || (word)bytes > supply->start + supply->limit - old_end) {
		tell(old_end + (word)bytes, true);
		supply_has_refused = true;
		errno = ENOMEM;
		return ~0ul;
	}
	heap_end += (word)bytes;
	tell(heap_end, false);
	return old_end;
}

/* Only the low byte of a bool is defined. */
static int as_declared(enum success success, word result)
{
	return success == SUCCESS_TRUE ? (uint8_t)result : (int)result;
}

int call_init(void)
{
	const struct supply *supply = &SETTINGS->supply;
	word arguments[2] = { 0, 0 };

	if (supply->init_arguments == 1)
		arguments[0] = supply->limit;
	if (supply->init_arguments == 2) {
		arguments[0] = supply->start;
		arguments[1] = supply->limit;
	}
	payload_forget();
	recorder_empty_heap();
	return as_declared(supply->init_success, SETTINGS->functions[ROLE_INIT](arguments[0], arguments[1], 0));
}

int call_checker(void)
{
	return as_declared(SETTINGS->supply.check_success, SETTINGS->functions[ROLE_CHECK](0, 0, 0));
}

bool start_allocator(void)
{
	if (!SETTINGS->supply.has_init) {
		recorder_empty_heap();
		return true;
	}
	require(ROLE_INIT);
	RING[WORD_QUERY] = ROLE_INIT + 1;
	first_result = call_init();
	enum success success = SETTINGS->supply.init_success;

	if ((success == SUCCESS_TRUE && !first_result) || (success == SUCCESS_ZERO && first_result) ||
	    (success == SUCCESS_NON_NEGATIVE && first_result < 0))
		return false;
	RING[WORD_QUERY] = 0;
	return true;
}

void start_test(word doomed_request)
{
	const struct supply *supply = &SETTINGS->supply;

	/* The first record says where the heap starts. */
	heap_end = supply->start;
	if (supply->start)
		tell(heap_end, false);
	if (!start_allocator())
		raw_syscall(SYS_exit_group, STATUS_INIT_FAILED, 0, 0);
	until_doomed = doomed_request;
}

/* A snippet's call of init. One that may be made only once has been made already. */
int recorder_init(void)
{
	if (!SETTINGS->supply.inits_again)
		return first_result;
	return (int)record(ROLE_INIT, 0, 0, 0, (word)__builtin_return_address(0), 0);
}

/* The driver's hooks, and the waiting that both ways of working share. */
#include "interposer.h"
#include <limits.h>
#include <linux/futex.h>

bool is_batch, has_traps;
word host_page;

long serve(long number, const word arguments[6])
{
	/* Only the allocator's resolvers run before we have started. */
	if (!host_page)
		return gate(number, arguments);
	if (FLAG(TIMED) && is_memory_syscall(number))
		return number == SYS_brk ? (long)serve_break(arguments[0]) : gate(number, arguments);
	return is_batch ? serve_in_batch(number, arguments) : ask_to_make(number, arguments);
}

/* A futex is the low half of its word. */
void wait_while(word position, word value)
{
	while (__atomic_load_n(&RING[position], __ATOMIC_ACQUIRE) == value)
		GATE(SYS_futex, (word)&RING[position], FUTEX_WAIT, (uint32_t)value);
}

void wake(word position)
{
	__atomic_add_fetch(&RING[position], 1, __ATOMIC_RELEASE);
	GATE(SYS_futex, (word)&RING[position], FUTEX_WAKE, INT_MAX);
}

void await_order(word outcome)
{
	word orders = RING[WORD_ORDERS];

	__atomic_store_n(&RING[WORD_OUTCOME], outcome + 1, __ATOMIC_RELEASE);
	wake(WORD_KNOCKS);
	wait_while(WORD_ORDERS, orders);
}

bool interposer_start(volatile bool *fork_mark, bool runs_batches, bool sets_traps)
{
	is_batch = runs_batches;
	has_traps = sets_traps;
	host_page = SETTINGS->host_page;
	GATE(SYS_close, FD_INTERPOSER);
	catch_crashes();
	place_heap();
	if (is_batch && !start_batches())
		return false;
	if (!is_batch)
		start_asking(fork_mark);
	/* The checker learns from this where the heap is, as a tracer does from the loader. */
	serve(SYS_brk, ARGUMENTS([5] = BREAK_STAYS_UNSEEN));
	long refusal = has_traps ? set_traps() : 0;

	if (refusal && !is_batch)
		ask(MESSAGE_NOT_STARTED, refusal, ARGUMENTS(0));
	return !refusal;
}

long interposer_brk(word to)
{
	return serve(SYS_brk, ARGUMENTS(to));
}

void interposer_bell(enum bell bell, word detail)
{
	if (is_batch)
		end_sequence(SEQUENCE_END_UNUSUAL, 0);
	ask(MESSAGE_BELL, bell, ARGUMENTS(detail));
}

void interposer_serve(sequence_runner run)
{
	if (is_batch)
		run_batches(run);
	fork_for_each_job();
}

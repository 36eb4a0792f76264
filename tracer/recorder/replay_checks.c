/* The run that checks each call of a trace, and measures the heap. It ends at the first flaw. */
#include "lines.h"
#include "replay.h"

#define SEED_FACTOR 0xd6e8feb86659fd93

/* By slot. A block's mark is the line and the number of the step that first made it. */
static struct span *blocks;
/* Those that have any bytes. */
static struct span *live;
static word number, live_bytes;
/* The most since the last sample. */
static word most_live_bytes, most_heap_bytes;

static word size_of(const struct span *block)
{
	return block->end - block->start;
}

/* It comes from the line, so that a block keeps its contents while its trace is cut down. */
static word seed_of(const struct span *block)
{
	return ((block->mark >> 32) + 1) * SEED_FACTOR | 1;
}

static void take_sample(void)
{
	emit(RECORD_SAMPLE, 0, number, most_live_bytes, most_heap_bytes);
	most_live_bytes = most_heap_bytes = 0;
}

_Noreturn void replay_fail(enum flaw flaw, word block, word detail, const struct span *other)
{
	const struct span none = { 0 };

	other = other ? other : &none;
	most_live_bytes = live_bytes;
	most_heap_bytes = memory_heap_bytes();
	take_sample();
	ring_write(RING, RECORD_FLAW, flaw, number, block, detail, other->start, size_of(other), (uint32_t)other->mark);
	recorder_exit(0);
}

void replay_expect_no_block(enum flaw flaw, word start, word end)
{
	const struct span *other = spans_find(&live, start, end);

	if (other)
		replay_fail(flaw, start, 0, other);
}

static void expect_contents(enum flaw flaw, const struct span *block, word address, word size)
{
	word wrong = first_changed(address, size, seed_of(block));

	if (wrong != UNKNOWN_OFFSET)
		replay_fail(flaw, address, wrong, block);
}

static word alignment_of(const struct replay_step *step, word size)
{
	word alignment = TERM(ALIGNMENT);
	bool is_aligned_call = step->role != ROLE_MALLOC && step->role != ROLE_CALLOC && step->role != ROLE_REALLOC;

	while (TERM(ALIGNS_BY_SIZE) && alignment > size)
		alignment /= 2;
	return is_aligned_call && step->factor > alignment ? step->factor : alignment;
}

static void check_place(const struct replay_step *step, word start, word size)
{
	word alignment = alignment_of(step, size);

	if (!start)
		replay_fail(supply_has_refused ? FLAW_HEAP_FULL : FLAW_NULL, 0, size, NULL);
	if (start + size < start)
		replay_fail(FLAW_NEVER_GRANTED, start, 0, NULL);
	memory_expect(start, start + size);
	replay_expect_no_block(FLAW_OVERLAP, start, start + size);
	if ((start - memory_origin()) & (alignment - 1))
		replay_fail(FLAW_MISALIGNED, start, alignment, NULL);
}

/* `block` still holds what a realloc was given, of which `kept` bytes must have come along. */
static void take_block(const struct replay_step *step, struct span *block, word start, word size, word kept)
{
	check_place(step, start, size);
	word dirty = step->role == ROLE_CALLOC ? first_not_zero(start, size) : UNKNOWN_OFFSET;

	if (dirty != UNKNOWN_OFFSET)
		replay_fail(FLAW_NOT_ZERO, start, dirty, NULL);
	if (kept)
		expect_contents(FLAW_DATA_LOST, block, start, kept);
	else
		block->mark = (word)step->line << 32 | (uint32_t)number;
	/* The pattern of a later word is that of a first word with a later seed. */
	word filled = size > DENSE ? 0 : kept / 8 * 8;

	fill(start + filled, size - filled, seed_of(block) + filled / 8 * STAMP_FACTOR);
}

static void check_step(const struct replay_step *step)
{
	struct span *block = &blocks[step->slot];
	word old_size = size_of(block), size = step->role == ROLE_FREE ? 0 : replay_request(step);
	word kept = size < old_size ? size : old_size;

	RING[WORD_CALL_BYTES] = size + old_size;
	RING[WORD_REPLAY_BLOCK] = block->start;
	RING[WORD_REPLAY_PROGRESS] = 2 * number;
	if (old_size) {
		expect_contents(FLAW_OVERWRITTEN, block, block->start, old_size);
		spans_remove(&live, block);
	}
	/* A large block is only sampled, and the part that stays has other samples than the whole. */
	if (old_size > DENSE && kept < old_size)
		fill(block->start, kept, seed_of(block));

	supply_has_refused = false;
	in_call = true;
	word result = replay_call(step, number, block->start, old_size);

	in_call = false;
	/* The allocator itself may have forked. */
	if (is_fork)
		raw_syscall(SYS_exit_group, 0, 0, 0);
	RING[WORD_REPLAY_PROGRESS] = 2 * number;
	memory_follow();
	if (size)
		take_block(step, block, result, size, kept);
	block->start = result;
	block->end = result + size;
	if (size)
		spans_add(&live, block);
	live_bytes += size - old_size;
}

static void check_and_forget_blocks(void)
{
	while (live) {
		struct span *block = live;

		RING[WORD_CALL_BYTES] = live_bytes;
		expect_contents(FLAW_OVERWRITTEN, block, block->start, size_of(block));
		spans_remove(&live, block);
		block->start = block->end = 0;
	}
	live_bytes = 0;
}

static void restart(void)
{
	RING[WORD_REPLAY_PROGRESS] = 2 * number;
	check_and_forget_blocks();
	replay_restart();
}

void replay_with_checks(void)
{
	word next_sample = 0;

	blocks = replay_table(TERM(SLOTS) * sizeof(*blocks));
	memory_prepare();
	for (word count; number < TERM(STEPS);) {
		const struct replay_step *step = replay_fetch(number, &count);

		memory_follow();
		for (const struct replay_step *end = step + count; step < end; step++, number++) {
			if (step->role == ROLE_INIT)
				restart();
			else
				check_step(step);
			word heap_bytes = memory_heap_bytes();

			most_live_bytes = live_bytes > most_live_bytes ? live_bytes : most_live_bytes;
			most_heap_bytes = heap_bytes > most_heap_bytes ? heap_bytes : most_heap_bytes;
			if (number == next_sample || number + 1 == TERM(STEPS)) {
				take_sample();
				next_sample += TERM(STEPS) / SAMPLES + 1;
			}
		}
	}
	RING[WORD_REPLAY_PROGRESS] = 2 * number;
	check_and_forget_blocks();
}

/*
 * Fills each new block and watches its contents. The tracer cannot do this:
 * it never sees memory as it was at a call.
 *
 * Around each call only the edges of the live blocks are compared. A block is
 * compared whole when it is given back, and at the end. A change found then
 * has no culprit, so the tracer repeats the test with FLAG_THOROUGH, under
 * which "edges" are everything.
 *
 * Bringing in pages is the dearest part of a snippet. So the middle of a large
 * new block may be left hollow until its memory could be used again: while those
 * pages are not in memory, nothing has touched them, and they are zero.
 */
#include "lines.h"

#define EDGE 32
/* Blocks whose edges are compared around one call. */
#define WINDOW 64
#define LEAST_HOLLOW (64 << 10)
#define BUCKETS 65521
/* They serve until there are more blocks than that, so that a short test touches only one page of the table. */
#define FEW_BUCKETS (1 << 8)
/* A thorough run stops checking once it has read this many bytes, since its cost grows with the square of its length. */
#define MOST_THOROUGH_EFFORT (2ul << 30)
#define EFFORT_FOR_A_BLOCK 256

/* A sequence leaves its blocks alone, and a built-in snippet only writes to them. */
#define PROGRAM_WRITES_PAYLOADS (RING[WORD_JOB] != JOB_SEQUENCE)
#define PROGRAM_READS_PAYLOADS (RING[WORD_JOB] == JOB_SNIPPET)

bool lanes_running;
static word thorough_effort;

/* Live blocks, dense, and chained by address through indices that count from 1. */
static struct {
	bool lock, has_grown;
	uint32_t count, window, seeds;
	uint32_t few_buckets[FEW_BUCKETS];
	struct entry {
		struct block block;
		uint32_t next;
	} entries[MAX_STEPS];
	uint32_t buckets[BUCKETS];
} live;

static word edges(const struct block *block)
{
	word start = block->address, end = start + block->size, sum = 0;

	if (FLAG(THOROUGH))
		thorough_effort += EFFORT_FOR_A_BLOCK + (block->size < DENSE ? block->size : DENSE);
	if (FLAG(THOROUGH) || block->size < 8)
		return digest(start, block->size);
	word length = block->size < EDGE ? block->size : EDGE;

	/* The two edges of a small block overlap, and so may the last two words of each. */
	for (word at = 0; at < length; at += 8) {
		word offset = at + 8 <= length ? at : length - 8;

		sum = (sum ^ sum >> 29 ^ *(loose_word *)(start + offset)) * STAMP_FACTOR;
		sum += *(loose_word *)(end - 8 - offset);
	}
	return sum;
}

/* A block that holds the pattern is compared with that, and needs no digest. */
static void remember(struct block *block)
{
	block->edges = edges(block);
	if (!block->seed)
		block->whole = digest(block->address, block->size);
}

/* Whether these bytes are as they were: the pattern of this seed, or without one what had this digest. */
static bool is_unchanged(word address, word size, word seed, word old_digest)
{
	return seed ? first_changed(address, size, seed) == UNKNOWN_OFFSET : digest(address, size) == old_digest;
}

static bool is_whole(const struct block *block)
{
	return is_unchanged(block->address, block->size, block->seed, block->whole);
}

static void report(enum damage damage, word address, word offset)
{
	emit(RECORD_DAMAGE, 0, damage, address, offset);
}

/* The link that leads to the block at `address`, or the empty one that ends its chain. */
static uint32_t *find(word address)
{
	word mixed = (address >> 7) + (address >> 15) + (address >> 23);
	uint32_t *link = live.has_grown ? &live.buckets[(address >> 7) % BUCKETS] : &live.few_buckets[mixed % FEW_BUCKETS];

	while (*link && live.entries[*link - 1].block.address != address)
		link = &live.entries[*link - 1].next;
	return link;
}

static void grow(void)
{
	live.has_grown = true;
	for (uint32_t index = 0; index < live.count; index++) {
		live.entries[index].next = 0;
		*find(live.entries[index].block.address) = index + 1;
	}
}

static void add(const struct block *block)
{
	acquire(&live.lock);
	if (live.count == FEW_BUCKETS && !live.has_grown)
		grow();
	uint32_t *link = find(block->address);

	if (*link) {
		live.entries[*link - 1].block = *block;
	} else if (live.count < MAX_STEPS) {
		live.entries[live.count] = (struct entry){ *block, 0 };
		*link = ++live.count;
	}
	release(&live.lock);
}

static void take(word address, struct block *block)
{
	acquire(&live.lock);
	uint32_t *link = find(address), index = *link;

	if (index) {
		*block = live.entries[index - 1].block;
		*link = live.entries[index - 1].next;
		if (index != live.count) {
			*find(live.entries[live.count - 1].block.address) = index;
			live.entries[index - 1] = live.entries[live.count - 1];
		}
		live.count--;
	}
	release(&live.lock);
}

static bool can_be_hollow(const struct block *block)
{
	return SETTINGS->prefaults && RING[WORD_JOB] == JOB_BUILTIN && !FLAG(THOROUGH) && !lanes_running &&
	       block->size >= LEAST_HOLLOW && block->size <= DENSE && is_untouched(block->address, middle(block));
}

static word first_dirty(const struct block *block)
{
	if (!block->is_hollow)
		return first_not_zero(block->address, block->size);
	word dirty = first_not_zero_in(block->address, (struct range){ 0, middle(block).start });

	if (dirty != UNKNOWN_OFFSET)
		return dirty;
	return first_not_zero_in(block->address, (struct range){ middle(block).end, block->size });
}

static void fill_new(struct block *block)
{
	if (!block->is_hollow)
		return fill(block->address, block->size, block->seed);
	fill_span(block->address, (struct range){ 0, middle(block).start }, block->seed);
	fill_span(block->address, (struct range){ middle(block).end, block->size }, block->seed);
}

static bool is_hollow_and_whole(const struct block *block)
{
	return block->is_hollow && is_untouched(block->address, middle(block)) &&
	       holds_pattern(block->address, (struct range){ 0, middle(block).start }, block->seed) &&
	       holds_pattern(block->address, (struct range){ middle(block).end, block->size }, block->seed);
}

/* Whether the spec has this block's pages go back to the kernel when it is freed. */
static bool will_be_unmapped(const struct block *block)
{
	return SETTINGS->unmaps_when_freed && within((struct range){ MAPPINGS_START, HEAP_ADDRESS }, block->address);
}

/* If something has touched the middle, only a thorough run can tell what it did. */
static void fill_hollow(struct block *block)
{
	if (!block->is_hollow)
		return;
	block->is_hollow = false;
	if (!is_untouched(block->address, middle(block)))
		return report(DAMAGE_SUSPECT, block->address, UNKNOWN_OFFSET);
	prefault(block->address, middle(block));
	fill_span(block->address, middle(block), block->seed);
}

/* Before a call, a change is the program's own writing. */
static void adopt(struct block *block)
{
	if (PROGRAM_WRITES_PAYLOADS && edges(block) != block->edges) {
		block->is_hollow = false;
		block->seed = 0;
		remember(block);
	}
}

static void accuse(struct block *block, enum damage damage)
{
	fill_hollow(block);
	report(damage, block->address, first_changed(block->address, block->size, block->seed));
	block->seed = 0;
	remember(block);
}

static void compare_edges(struct block *block)
{
	if (edges(block) != block->edges)
		accuse(block, DAMAGE_CORRUPT);
}

static void compare_whole(struct block *block)
{
	adopt(block);
	fill_hollow(block);
	if (!is_whole(block))
		accuse(block, DAMAGE_SUSPECT);
}

static void each_in_window(void (*visit)(struct block *))
{
	uint32_t length = FLAG(THOROUGH) || live.count < WINDOW ? live.count : WINDOW;

	/* Other lanes fill their blocks while this one makes its call. */
	for (uint32_t step = 0; step < length && !lanes_running; step++)
		visit(&live.entries[(live.window + step) % live.count].block);
}

static bool hands_off(void)
{
	return FLAG(HANDS_OFF) || (FLAG(THOROUGH) && thorough_effort > MOST_THOROUGH_EFFORT);
}

void payload_before(struct watch *watch, enum role role, word block, word size)
{
	struct block *old = &watch->old;

	old->address = old->size = 0;
	if (hands_off())
		return;
	if (role == ROLE_FREE || role == ROLE_REALLOC)
		take(block, old);
	if (old->address && !(role == ROLE_FREE && will_be_unmapped(old) && is_hollow_and_whole(old)))
		compare_whole(old);
	if (old->address && role == ROLE_REALLOC) {
		watch->kept = size < old->size ? size : old->size;
		/* The samples of the part that stays are not those of the whole. */
		bool has_other_samples = old->size > DENSE && watch->kept < old->size;

		watch->kept_seed = has_other_samples && PROGRAM_READS_PAYLOADS ? 0 : old->seed;
		if (watch->kept_seed && has_other_samples)
			fill(old->address, watch->kept, old->seed);
		if (!watch->kept_seed)
			watch->kept_digest = watch->kept == old->size ? old->whole : digest(old->address, watch->kept);
	}
	live.window += WINDOW;
	if (PROGRAM_WRITES_PAYLOADS)
		each_in_window(adopt);
}

void payload_after(struct watch *watch, enum role role, word result, word size)
{
	struct block *old = &watch->old, new = { .address = result, .size = size };
	bool resized = role == ROLE_REALLOC && old->address;

	if (hands_off())
		return;
	each_in_window(compare_edges);
	if (resized && !result && (size || !SETTINGS->zero_frees)) {
		/* A realloc that fails leaves its block as it was. */
		if (!is_whole(old))
			accuse(old, DAMAGE_LOST);
		add(old);
	}
	/* The judge condemns a block of impossible size without our touching it. */
	if (!gives_block(role) || !result || !size || size >> 40)
		return;
	bool cleared = role == ROLE_CALLOC || (SETTINGS->zero_fill && !resized);

	new.is_hollow = !resized && can_be_hollow(&new);
	if (!new.is_hollow)
		prefault_block(result, size);
	word dirty = cleared ? first_dirty(&new) : UNKNOWN_OFFSET;

	if (dirty != UNKNOWN_OFFSET)
		report(DAMAGE_DIRTY, result, dirty);
	bool is_kept = resized && is_unchanged(result, watch->kept, watch->kept_seed, watch->kept_digest);

	if (resized && !is_kept)
		report(DAMAGE_LOST, result, first_changed(result, watch->kept, old->seed));

	/* Zeroes and copied data are left alone wherever the program may look at them. */
	bool promised = resized ? PROGRAM_READS_PAYLOADS || !old->seed : cleared && PROGRAM_READS_PAYLOADS;

	if (!promised && is_kept && result == old->address && size <= DENSE) {
		/* Only a block that has moved needs a pattern that differs from what it left behind. */
		new.seed = old->seed;
		fill_span(result, (struct range){ watch->kept, size }, new.seed);
	} else if (!promised) {
		new.seed = __atomic_add_fetch(&live.seeds, 1, __ATOMIC_RELAXED) * 0xd6e8feb86659fd93;
		fill_new(&new);
	}
	remember(&new);
	add(&new);
}

/* Writes to what a block has beyond its request. Those bytes are not watched, since realloc need not keep them. */
void payload_use_slack(word address, word usable)
{
	struct block block = { 0 };

	if (hands_off())
		return;
	take(address, &block);
	if (!block.address)
		return;
	if (usable > block.size && !(usable >> 40))
		fill(address + block.size, usable - block.size, STAMP_FACTOR);
	add(&block);
}

word payload_tables(void)
{
	return live.has_grown ? 0 : (word)live.entries;
}

void payload_forget(void)
{
	struct block gone;

	while (live.count)
		take(live.entries[0].block.address, &gone);
}

void payload_finish(void)
{
	if (hands_off() || is_fork)
		return;
	for (uint32_t index = 0; index < live.count; index++)
		if (!is_hollow_and_whole(&live.entries[index].block))
			compare_whole(&live.entries[index].block);
}

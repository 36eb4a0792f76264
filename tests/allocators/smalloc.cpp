// An allocator for each smalloc spec, to test the checker with.
//
// -DSPEC_BASIC and the like choose the spec, -DHEADER=N the header size and
// -DC_NAMES unmangled names. Every other switch, tested with ON(), takes another
// reading of an open rule or plants one fault; smalloc.toml says which.

#include "smalloc/break.h"

#ifdef C_NAMES
#define EXPORT extern "C"
#else
#define EXPORT
#endif

static bool is_refused(size_t size)
{
	return (size == 0 && !ON(ACCEPTS_ZERO)) || size > 100000000 + ON(LIMIT_ONE_HIGH) - ON(LIMIT_ONE_LOW);
}

static size_t rounded(size_t size)
{
	return (BEST_FIT ? !ON(NO_ROUNDING) : ON(ALSO_ROUNDS)) ? round_up(size, 8) : size;
}

#ifdef SPEC_NAIVE

EXPORT void *smalloc(size_t size)
{
	char *old = is_refused(size) ? nullptr : extend(rounded(size));
	return old && ON(RETURNS_NEW_BREAK) ? old + size : old;
}

#else

#include "smalloc/arena.h"
#include "smalloc/list.h"
#include "smalloc/mapping.h"
#include "smalloc/statistics.h"

struct Request {
	size_t size; // before rounding
	bool from_scalloc;
	bool huge;
};

static void prepare_heap()
{
	if (BUDDY)
		make_arena();
	if (BEST_FIT && ON(PADS_AT_FIRST_CALL))
		pad_break(8);
}

static bool wants_mapping(Request request)
{
	size_t size = rounded(request.size);
	if (ON(HOLE_BEFORE_MAPPING) && find_free(size))
		return false;
	if (ON(HUGE_BEATS_THRESHOLD) && request.huge)
		return true;
	return is_large(ON(THRESHOLD_BEFORE_ROUNDING) ? request.size : size);
}

static Block *allocate(Request request, bool mapped, bool may_enlarge = true)
{
	size_t size = rounded(request.size);
	if (!mapped) {
		Block *block = BUDDY ? arena_allocate(size) : list_allocate(size, may_enlarge);
		return block || !ON(MAPS_WHEN_FULL) ? block : map_block(size, false);
	}
	Block *block = map_block(size, request.huge);
	return block || !ON(RETRIES_MAPPING) ? block : map_block(size, false);
}

static void release(Block *block)
{
	if (block->mapped)
		unmap_block(block);
	else if (BUDDY)
		arena_release(block);
	else
		list_release(block);
}

static void *hand_out(Block *block, Request request)
{
	if (!block)
		return nullptr;
	block->from_scalloc = request.from_scalloc;
	return payload(block);
}

// Serves srealloc from `block` and its neighbours, or returns null.
static Block *resize(Block *block, Request request, bool mapped)
{
	size_t size = ON(REALLOC_UNROUNDED) ? request.size : rounded(request.size);
	if (block->mapped) {
		if ((FIRST_FIT ? !ON(SHRUNK_MAPPING_MOVES) : ON(SHRUNK_MAPPING_STAYS)) && size < block->size)
			return block;
		size = mapped_size(ON(EQUAL_BEFORE_ROUNDING) ? request.size : size, request.huge);
		return size == block->size && !ON(EQUAL_MAPPING_MOVES) ? block : nullptr;
	}
	if (mapped && size > block->size)
		return nullptr;
	return BUDDY ? arena_resize(block, size) : list_resize(block, size);
}

EXPORT void *smalloc(size_t size)
{
	if (ON(USES_NEW))
		delete[] new char[64];
	if (ON(TRUNCATES_SIZE))
		size = (uint32_t)size;
	if (!(ON(NO_ARENA_IF_REFUSED) && is_refused(size)) && !(ON(NO_ARENA_IF_MAPPED) && is_large(size)))
		prepare_heap();
	if (is_refused(size))
		return nullptr;
	Request request = {size, false, is_huge(size, false)};
	return hand_out(allocate(request, wants_mapping(request)), request);
}

EXPORT void *scalloc(size_t count, size_t size)
{
	size_t total;
	if (ON(ROUNDS_ELEMENTS) && !is_refused(size))
		size = rounded(size);
	bool overflows = __builtin_mul_overflow(count, size, &total) && !ON(PRODUCT_WRAPS);
	bool refused = overflows || is_refused(total);
	if (ON(LIMITS_ONLY_FACTORS))
		refused = is_refused(count) || is_refused(size);
	if (!(refused && ON(VALIDATES_FIRST)))
		prepare_heap();
	if (refused)
		return nullptr;

	Request request = {total, true, is_huge(ON(HUGE_BY_PRODUCT) ? total : size, true)};
	Block *block = allocate(request, wants_mapping(request));
	if (block && !block->mapped && !ON(NO_CLEARING))
		memset(payload(block), 0, ON(CLEARS_WHOLE_BLOCK) ? block->size : total);
	return hand_out(block, request);
}

EXPORT void sfree(void *data)
{
	if (!data && !ON(FREES_NULL))
		return;
	Block *block = header_of(data);
	if (block->free) {
		second_frees++;
		return;
	}
	if (ON(FREE_SCRIBBLES) && block->next)
		payload(block->next)[0] ^= 1;
	if (ON(RARELY_SCRIBBLES) && block->next && block->size % 64 == 37)
		payload(block->next)[0] ^= 1;
	if (block->mapped || ON(HEAP_FREE_RAISES))
		raise_threshold(block->size);
	release(block);
}

EXPORT void *srealloc(void *data, size_t size)
{
	if (!data) {
		if (ON(REALLOC_REFUSES_NULL) || (ON(VALIDATES_FIRST) && is_refused(size)))
			return nullptr;
		return smalloc(size);
	}
	if (is_refused(size)) {
		if (ON(REFUSAL_FREES))
			sfree(data);
		return nullptr;
	}

	Block *old = header_of(data);
	bool from_scalloc = old->from_scalloc && !ON(FORGETS_SCALLOC);
	bool same_pages = ON(KEEPS_PAGE_SIZE) || (from_scalloc && ON(SCALLOC_KEEPS_PAGE_SIZE));
	Request request = {size, from_scalloc, same_pages ? old->huge : is_huge(size, from_scalloc)};
	bool same_place = old->mapped ? ON(MAPPING_STAYS_MAPPED) : ON(HEAP_STAYS_HEAP);
	bool mapped = same_place ? old->mapped : wants_mapping(request);
	if (ON(TRUSTS_PROMISE) && mapped != old->mapped)
		__builtin_trap();
	if (Block *kept = resize(old, request, mapped))
		return hand_out(kept, request);

	Block *moved = allocate(request, mapped, !ON(STEP_H_APPENDS));
	if (!moved) {
		if (ON(FAILURE_FREES))
			release(old);
		return nullptr;
	}
	move_data(payload(moved), data, size < old->size || ON(COPIES_NEW_SIZE) ? size : old->size);
	if (old->mapped && !ON(REALLOC_KEEPS_THRESHOLD))
		raise_threshold(old->size);
	if (!ON(MOVE_KEEPS_OLD))
		release(old);
	return hand_out(moved, request);
}

EXPORT size_t _num_free_blocks()
{
	return totals().free_blocks;
}

EXPORT size_t _num_free_bytes()
{
	return totals().free_bytes;
}

EXPORT size_t _num_allocated_blocks()
{
	return totals().blocks;
}

EXPORT size_t _num_allocated_bytes()
{
	return totals().bytes;
}

EXPORT size_t _num_meta_data_bytes()
{
	Totals sum = totals();
	return HEADER * (sum.blocks - (ON(METADATA_OMITS_FREE) ? sum.free_blocks : 0));
}

EXPORT size_t _size_meta_data()
{
	if (ON(HEADER_SIZE_LATE) && !heap)
		return 0;
	return HEADER + 8 * ON(MISREPORTS_HEADER);
}

#endif

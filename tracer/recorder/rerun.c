/*
 * What code compiled with -fsanitize=thread and -fsanitize-coverage=trace-pc
 * calls. This is linked into the copy of an allocator that diagnosis reruns,
 * in place of the sanitizer's own library, and tells what the first thread does.
 *
 * Notes are a stream of 32-bit units. The newest slot of the ring is rewritten
 * as it fills, so a crash or a hang loses nothing.
 */
#include "recorder.h"

#define PLACE_BITS 23
#define COUNTERS 1024
#define MOST_PROBES 8
/* A call that runs this many basic blocks, other than to sweep through memory, is taken never to return. */
#define MOST_BLOCKS 300000
/* In one call, one instruction tells this many loads, stores, and stores that each follow on the last. */
#define MOST_LOADS 256
#define MOST_STORES 512
#define MOST_SWEPT 64
#define LARGEST_COPY_WITH_VALUES 64
#define STACK_REACH (64ul << 20)
#define FRAME ((word *)__builtin_frame_address(0))

/* The checker knows such a copy by this name. */
__attribute__((visibility("default"))) const char brkcheck_rerun;

#pragma GCC visibility push(hidden)
extern const char __ehdr_start[], __etext[], _end[];

static struct {
	word thread, slots_used;
	bool has_company;
	/* The newest slot, and what the ring said when it was begun. */
	word index, salt, query;
	union {
		uint32_t units[NOTE_UNITS];
		word words[6];
	};
	uint32_t length;
	/* An epoch lasts until the driver writes to the ring or reads another statistic. */
	uint32_t epoch, blocks;
	uint32_t previous;
	bool is_previous_told;
	/* The store that is about to be made. Its value can be read only at the next hook. */
	struct range pending;
	/* The last store, and those that followed on it and are not yet told. */
	uint32_t sweeper;
	struct range swept;
} now;

static struct counter {
	uint32_t key, epoch, passes;
} counters[COUNTERS];

/* A return address's offset in the library, or 0 if it lies elsewhere. */
static uint32_t place_of(word from_stack)
{
	word address = unsigned_address(from_stack), offset = address - (word)__ehdr_start;

	return address < (word)__etext && !(offset >> PLACE_BITS) ? (uint32_t)offset : 0;
}

static void put(uint32_t unit)
{
	if (now.length == NOTE_UNITS || RING[WORD_TAIL] > now.index) {
		if (now.slots_used == MOST_NOTE_SLOTS)
			return;
		now.slots_used++;
		now.index = ring_reserve(RING);
		now.length = 0;
	}
	now.units[now.length++] = unit;
	const word *words = now.words;

	ring_commit(RING, now.index, RECORD_NOTES | (now.length | now.query << 8) << 8, words[0], words[1], words[2],
		    words[3], words[4], words[5]);
}

static void put_note(enum note note, uint32_t detail, uint32_t place)
{
	put((uint32_t)note << 28 | detail << PLACE_BITS | place);
}

static void put_word(word value)
{
	put((uint32_t)value);
	put((uint32_t)(value >> 32));
}

/* Every hook begins here. Gives whether it is to tell anything. */
static bool attend(void)
{
	bool is_first = !now.thread;

	if (is_first)
		now.thread = this_thread();
	if (now.thread != this_thread()) {
		if (!__atomic_test_and_set(&now.has_company, __ATOMIC_RELAXED))
			ring_write(RING, RECORD_NOTES, 0, 0, 0, 0, 0, 0, 0);
		return false;
	}
	if (RING[WORD_HEAD] != now.index + 1 || RING[WORD_SALT] != now.salt || RING[WORD_QUERY] != now.query) {
		now.index = RING[WORD_HEAD] - 1;
		now.salt = RING[WORD_SALT];
		now.query = RING[WORD_QUERY];
		now.length = NOTE_UNITS;
		now.epoch++;
		now.blocks = 0;
		now.is_previous_told = true;
		now.pending.end = 0;
	}
	if (is_first) {
		put_note(NOTE_BASE, 0, 0);
		put_word((word)__ehdr_start);
	}
	return true;
}

/* `frame` is the hook's own. Code that was not built for this may keep no frame pointer. */
static void put_deed(enum note note, uint32_t detail, const word *frame, word a, word b, word c)
{
	uint32_t place = place_of(frame[1]);

	put_note(note, detail, place);
	for (word caller = 0; caller < NOTE_CALLERS; caller++) {
		if (place && frame[0] - (word)frame < STACK_REACH) {
			frame = (const word *)frame[0];
			place = place_of(frame[1]);
		} else {
			place = 0;
		}
		put(place);
	}
	put_word(a);
	put_word(b);
	put_word(c);
}

/* How often this key has come up in the epoch, with this time. */
static uint32_t count(uint32_t key)
{
	struct counter *counter;

	for (uint32_t probe = 0; probe < MOST_PROBES; probe++) {
		counter = &counters[((key * 2654435761u >> 16) + probe) % COUNTERS];
		if (counter->epoch != now.epoch)
			break;
		if (counter->key == key)
			return ++counter->passes;
	}
	*counter = (struct counter){ key, now.epoch, 1 };
	return 1;
}

static bool is_power_of_two(uint32_t number)
{
	return !(number & (number - 1));
}

static bool is_on_stack(word address)
{
	return address - (word)FRAME < STACK_REACH;
}

static void tell_values(void)
{
	uint32_t index = 0;

	for (word at = now.pending.start; at < now.pending.end; at += 8) {
		word value = 0;

		for (word byte = 0; byte < 8 && at + byte < now.pending.end; byte++)
			value |= (word)((volatile uint8_t *)at)[byte] << 8 * byte;
		put_note(NOTE_VALUE, index++, 0);
		put_word(value);
	}
}

static void settle_store(void)
{
	tell_values();
	now.pending.end = 0;
}

static void settle_sweep(void)
{
	if (now.swept.start == now.swept.end)
		return;
	put_note(NOTE_SWEEP, 0, now.sweeper);
	put_word(now.swept.start);
	put_word(now.swept.end - now.swept.start);
	now.swept.start = now.swept.end;
}

/* A way from one basic block to the next is told at its first pass, its second, its fourth and so on. */
static void arrive(uint32_t place)
{
	uint32_t passes = count(place ^ now.previous << 13);

	if (is_power_of_two(passes)) {
		if (!now.is_previous_told)
			put_note(NOTE_FROM, 0, now.previous);
		put_note(NOTE_BLOCK, (uint32_t)__builtin_ctz(passes), place);
	}
	now.is_previous_told = is_power_of_two(passes);
	now.previous = place;
	if (++now.blocks > MOST_BLOCKS) {
		put_note(NOTE_SPUN, 0, place);
		raw_syscall(SYS_exit_group, 1, 0, 0);
	}
}

void __sanitizer_cov_trace_pc(void)
{
	if (!attend())
		return;
	settle_store();
	arrive(place_of(FRAME[1]));
}

/* What follows a call in its basic block counts as a block of its own. */
void __tsan_func_exit(void)
{
	if (!attend())
		return;
	settle_store();
	settle_sweep();
	uint32_t place = place_of(((word *)FRAME[0])[1]);

	if (place && is_power_of_two(count(place)))
		put_note(NOTE_RESUME, 0, place);
}

static void load(const word *frame, word address, word size)
{
	if (FLAG(NO_LOADS) || is_on_stack(address) || !attend())
		return;
	uint32_t place = place_of(frame[1]);

	/* The store stays pending: when a struct is copied, the hook for its source comes between. */
	tell_values();
	if (count(place) > MOST_LOADS)
		return;
	put_note(NOTE_LOAD, size < 31 ? (uint32_t)size : 31, place);
	put_word(address);
}

static void store(const word *frame, word address, word size)
{
	if (is_on_stack(address) || !attend())
		return;
	uint32_t place = place_of(frame[1]);
	bool sweeps = place == now.sweeper && address == now.swept.end;

	settle_store();
	if (sweeps)
		now.blocks = 0;
	uint32_t passes = FLAG(NO_STORES) ? 0 : count(place);

	if (sweeps && passes > MOST_SWEPT) {
		if (is_power_of_two(passes))
			settle_sweep();
		now.swept.end += size;
		return;
	}
	settle_sweep();
	now.sweeper = place;
	now.swept = (struct range){ address + size, address + size };
	if (FLAG(NO_STORES) || passes > MOST_STORES)
		return;
	put_deed(NOTE_STORE, 0, frame, address, size, 0);
	if (size <= LARGEST_NOTED_STORE)
		now.pending = (struct range){ address, address + size };
}

/* For a call of libc's. Gives whether it was told. */
static bool tell(enum note note, uint32_t detail, const word *frame, word a, word b, word c)
{
	if (FLAG(NO_STORES) || !attend())
		return false;
	settle_store();
	settle_sweep();
	put_deed(note, detail, frame, a, b, c);
	return true;
}

#define ACCESS(prefix, bytes)                            \
	void __tsan_##prefix##read##bytes(word address)  \
	{                                                \
		load(FRAME, address, bytes);             \
	}                                                \
	void __tsan_##prefix##write##bytes(word address) \
	{                                                \
		store(FRAME, address, bytes);            \
	}

ACCESS(, 1)
ACCESS(, 2)
ACCESS(, 4)
ACCESS(, 8)
ACCESS(, 16)
ACCESS(unaligned_, 2)
ACCESS(unaligned_, 4)
ACCESS(unaligned_, 8)
ACCESS(unaligned_, 16)

void __tsan_read_range(word address, word size)
{
	load(FRAME, address, size);
}

void __tsan_write_range(word address, word size)
{
	store(FRAME, address, size);
}

#define NOTHING(name)            \
	void __tsan_##name(void) \
	{                        \
	}

NOTHING(init)
NOTHING(func_entry)
NOTHING(vptr_read)
NOTHING(vptr_update)
NOTHING(atomic_signal_fence)

void __tsan_atomic_thread_fence(void)
{
	__atomic_thread_fence(__ATOMIC_SEQ_CST);
}

/* The compiler leaves the atomic operations themselves to these. */
#define ATOMIC(bits, name, builtin)                                                           \
	uint##bits##_t __tsan_atomic##bits##_##name(uint##bits##_t *at, uint##bits##_t value) \
	{                                                                                     \
		store(FRAME, (word)at, bits / 8);                                             \
		return __atomic_##builtin(at, value, __ATOMIC_SEQ_CST);                       \
	}

#define ATOMICS(bits, type)                                                                 \
	ATOMIC(bits, store, exchange_n)                                                     \
	ATOMIC(bits, exchange, exchange_n)                                                  \
	ATOMIC(bits, fetch_add, fetch_add)                                                  \
	ATOMIC(bits, fetch_sub, fetch_sub)                                                  \
	ATOMIC(bits, fetch_and, fetch_and)                                                  \
	ATOMIC(bits, fetch_or, fetch_or)                                                    \
	ATOMIC(bits, fetch_xor, fetch_xor)                                                  \
	type __tsan_atomic##bits##_load(type *at)                                           \
	{                                                                                   \
		return __atomic_load_n(at, __ATOMIC_SEQ_CST);                               \
	}                                                                                   \
	type __tsan_atomic##bits##_compare_exchange_val(type *at, type old, type value)     \
	{                                                                                   \
		store(FRAME, (word)at, bits / 8);                                           \
		return __sync_val_compare_and_swap(at, old, value);                         \
	}                                                                                   \
	bool __tsan_atomic##bits##_compare_exchange_strong(type *at, type *old, type value) \
	{                                                                                   \
		store(FRAME, (word)at, bits / 8);                                           \
		return __atomic_compare_exchange_n(at, old, value, false, __ATOMIC_SEQ_CST, \
						   __ATOMIC_SEQ_CST);                       \
	}                                                                                   \
	bool __tsan_atomic##bits##_compare_exchange_weak(type *, type *, type)              \
		__attribute__((alias("__tsan_atomic" #bits "_compare_exchange_strong")));

ATOMICS(8, uint8_t)
ATOMICS(32, uint32_t)
ATOMICS(64, uint64_t)

/*
 * The linker sends the allocator's calls of these functions here. A library
 * need not have them all.
 */
#define REAL(name) __attribute__((weak, visibility("default"))) word __real_##name

/* In 32-bit code, the upper half of a size is undefined. */
static word as_size(word size)
{
	return (word)__ehdr_start >> 32 ? size : (uint32_t)size;
}

REAL(memset)(word to, word byte, word size);
word __wrap_memset(word to, word byte, word size)
{
	if (!is_on_stack(to))
		tell(NOTE_FILL, 0, FRAME, to, as_size(size), byte & 0xff);
	return __real_memset(to, byte, as_size(size));
}

/* A struct is assigned by copying it from the stack or from a constant, which is then a plain store. */
static void copy(const word *frame, word to, word from, word size)
{
	bool is_assignment = size <= LARGEST_NOTED_STORE &&
			     (is_on_stack(from) || within((struct range){ (word)__ehdr_start, (word)_end }, from));

	if (is_on_stack(to))
		load(frame, from, size);
	else if (!is_assignment)
		tell(NOTE_COPY, 0, frame, to, size, from);
	if (is_assignment || size <= LARGEST_COPY_WITH_VALUES)
		store(frame, to, size);
}

#define COPIER(name)                                           \
	REAL(name)(word to, word from, word size);             \
	word __wrap_##name(word to, word from, word size)      \
	{                                                      \
		copy(FRAME, to, from, as_size(size));          \
		return __real_##name(to, from, as_size(size)); \
	}

COPIER(memcpy)
COPIER(memmove)

/* A Makefile may wrap one of these too. `syscall` has the most arguments. */
#define WATCHED(name, function)                                               \
	REAL(name)(word a, word b, word c, word d, word e, word f, word g);   \
	__attribute__((weak))                                                 \
	word __wrap_##name(word a, word b, word c, word d, word e, word f,    \
			   word g)                                            \
	{                                                                     \
		bool is_told = tell(NOTE_CALL, function, FRAME, a, b, 0);     \
		word result = __real_##name(a, b, c, d, e, f, g);             \
                                                                              \
		if (is_told && attend()) {                                    \
			put_note(NOTE_RESULT, 0, 0);                          \
			put_word(result);                                     \
		}                                                             \
		return result;                                                \
	}

WATCHED(sbrk, LIBC_SBRK)
WATCHED(mem_sbrk, LIBC_SBRK)
WATCHED(brk, LIBC_BRK)
WATCHED(mmap, LIBC_MMAP)
WATCHED(mmap64, LIBC_MMAP)
WATCHED(munmap, LIBC_MUNMAP)
WATCHED(mremap, LIBC_MREMAP)
WATCHED(syscall, LIBC_SYSCALL)
WATCHED(malloc, LIBC_MALLOC)
WATCHED(calloc, LIBC_CALLOC)
WATCHED(realloc, LIBC_REALLOC)
WATCHED(free, LIBC_FREE)
WATCHED(_Znwm, LIBC_NEW)
WATCHED(_Znam, LIBC_NEW)
WATCHED(sem_wait, LIBC_LOCK)
WATCHED(sem_post, LIBC_UNLOCK)
WATCHED(pthread_mutex_lock, LIBC_LOCK)
WATCHED(pthread_mutex_unlock, LIBC_UNLOCK)

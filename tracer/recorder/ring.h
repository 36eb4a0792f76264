/*
 * The writer's side of the ring. Nothing here calls libc: a submission may
 * export its own versions of libc's functions.
 */
#pragma once

#include "protocol.h"
#include <stdint.h>
#include <sys/syscall.h>

#if defined(__x86_64__)
#include "arch/x86_64.h"
#elif defined(__aarch64__)
#include "arch/aarch64.h"
#else
#error "the recorder has no header in arch/ for this processor"
#endif

typedef uint64_t word;

#define INLINE static inline __attribute__((always_inline))

INLINE long raw_syscall(long number, word a, word b, word c)
{
	return raw_syscall6(number, a, b, c, 0, 0, 0);
}

INLINE void ring_tracers_bell(enum bell bell, word detail)
{
	raw_syscall(SYS_munmap, DOORBELL, bell, detail);
}

/* Each program that includes this says how it reaches the checker. */
INLINE void ring_bell(enum bell bell, word detail);

/* Gives the index of a slot that is free to be filled. */
INLINE word ring_reserve(word *ring)
{
	word index = __atomic_fetch_add(&ring[WORD_HEAD], 1, __ATOMIC_RELAXED);

	while (index - __atomic_load_n(&ring[WORD_TAIL], __ATOMIC_ACQUIRE) >= SLOTS &&
	       !(ring[WORD_FLAGS] & FLAG_UNTRACED))
		ring_bell(BELL_FULL, 0);
	return index;
}

/* Fills a slot, and commits it by storing its stamp last. */
INLINE void ring_commit(word *ring, word index, word tag, word a, word b, word c, word d, word e, word f)
{
	word *slot = ring + WORD_SLOTS + index % SLOTS * SLOT_WORDS;

	slot[0] = tag;
	slot[1] = a;
	slot[2] = b;
	slot[3] = c;
	slot[4] = d;
	slot[5] = e;
	slot[6] = f;
	word sum = tag + 3 * a + 5 * b + 7 * c + 9 * d + 11 * e + 13 * f;
	__atomic_store_n(&slot[7], sum + (index + ring[WORD_SALT]) * STAMP_FACTOR, __ATOMIC_RELEASE);
}

INLINE void ring_write(word *ring, enum record record, word role, word a, word b, word c, word d, word e, word f)
{
	ring_commit(ring, ring_reserve(ring), record | role << 8, a, b, c, d, e, f);
}

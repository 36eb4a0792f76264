/* All that the recorder needs to know about aarch64. */
#pragma once

#include <stdint.h>

/* There is one width of vectors. */
#define WITH_VECTORS_OF_32
#define WITH_VECTORS_OF_64

static inline int widest_vector(void)
{
	return 16;
}

static inline __attribute__((always_inline)) long raw_syscall6(long number, uint64_t a, uint64_t b, uint64_t c,
							       uint64_t d, uint64_t e, uint64_t f)
{
	register long x8 __asm__("x8") = number;
	register uint64_t x0 __asm__("x0") = a;
	register uint64_t x1 __asm__("x1") = b;
	register uint64_t x2 __asm__("x2") = c;
	register uint64_t x3 __asm__("x3") = d;
	register uint64_t x4 __asm__("x4") = e;
	register uint64_t x5 __asm__("x5") = f;

	__asm__ volatile("svc #0" : "+r"(x0) : "r"(x8), "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5) : "memory");
	return (long)x0;
}

/* The thread pointer, which the tracer sees as a register. */
static inline __attribute__((always_inline)) uint64_t this_thread(void)
{
	uint64_t self;

	__asm__("mrs %0, tpidr_el0" : "=r"(self));
	return self;
}

/* A return address from the stack, without the signature that pointer authentication puts in its upper bits. */
static inline __attribute__((always_inline)) uint64_t unsigned_address(uint64_t address)
{
	register uint64_t link __asm__("x30") = address;

	/* xpaclri, which does nothing on a processor that signs none. */
	__asm__("hint #7" : "+r"(link));
	return link;
}

#define ALIGNS_STACK

/* Only 32-bit code needs a stack of its own, and there is none here. */
#define continue_on_stack(top, run, argument) __builtin_trap()

/* All that the recorder needs to know about x86-64. */
#pragma once

#include <stdint.h>

#define WITH_VECTORS_OF_32 __attribute__((target("avx2")))
#define WITH_VECTORS_OF_64 __attribute__((target("avx512f")))

/* In bytes. */
static inline int widest_vector(void)
{
	__builtin_cpu_init();
	return __builtin_cpu_supports("avx512f") ? 64 : __builtin_cpu_supports("avx2") ? 32 : 16;
}

static inline __attribute__((always_inline)) long raw_syscall6(long number, uint64_t a, uint64_t b, uint64_t c,
							       uint64_t d, uint64_t e, uint64_t f)
{
	register uint64_t r10 __asm__("r10") = d;
	register uint64_t r8 __asm__("r8") = e;
	register uint64_t r9 __asm__("r9") = f;
	long result;

	__asm__ volatile("syscall"
			 : "=a"(result)
			 : "0"(number), "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
			 : "rcx", "r11", "memory");
	return result;
}

/* The thread pointer, which the tracer sees as a register. */
static inline __attribute__((always_inline)) uint64_t this_thread(void)
{
	uint64_t self;

	__asm__("mov %%fs:0, %0" : "=r"(self));
	return self;
}

/* A return address from the stack, as an address of code. */
static inline __attribute__((always_inline)) uint64_t unsigned_address(uint64_t address)
{
	return address;
}

#define ALIGNS_STACK __attribute__((force_align_arg_pointer))

/* Calls a function that never returns, on the stack that ends at `top`. An unwinder stops at that function. */
static inline __attribute__((noreturn)) void continue_on_stack(uint64_t top, void (*run)(char **), char **argument)
{
	__asm__ volatile("mov %0, %%rsp; xor %%ebp, %%ebp; push $0; jmp *%1" : : "a"(top), "c"(run), "D"(argument) : "memory");
	__builtin_unreachable();
}

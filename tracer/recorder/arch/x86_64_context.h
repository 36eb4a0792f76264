/* All that the interposer needs to know about x86-64. */
#pragma once

#include <cpuid.h>
#include <stdint.h>
#include <ucontext.h>

/* The syscalls that open a file, and those that start a process. */
#define OPENS SYS_openat, SYS_open, SYS_creat
#define SPAWNS SYS_clone, SYS_fork, SYS_vfork
#define IS_OLD_FORK(number) ((number) == SYS_fork || (number) == SYS_vfork)
/* glibc's own data for a thread ends this far above the thread pointer, at most. */
#define THREAD_DATA_BYTES 2560

static inline uint64_t instruction_pointer(const ucontext_t *context)
{
	return (uint64_t)context->uc_mcontext.gregs[REG_RIP];
}

static inline uint64_t stack_pointer(const ucontext_t *context)
{
	return (uint64_t)context->uc_mcontext.gregs[REG_RSP];
}

static inline void read_syscall_arguments(const ucontext_t *context, uint64_t arguments[6])
{
	static const int registers[] = { REG_RDI, REG_RSI, REG_RDX, REG_R10, REG_R8, REG_R9 };

	for (int index = 0; index < 6; index++)
		arguments[index] = (uint64_t)context->uc_mcontext.gregs[registers[index]];
}

static inline void set_syscall_result(ucontext_t *context, long result)
{
	context->uc_mcontext.gregs[REG_RAX] = result;
}

/* qemu-user 7.2 enters a signal's handler with the stack misaligned. */
#define HANDLER __attribute__((force_align_arg_pointer))

/* At a function's first instruction: goes back into the instruction that called it. */
static inline void undo_call(ucontext_t *context)
{
	greg_t *registers = context->uc_mcontext.gregs;

	registers[REG_RIP] = *(greg_t *)registers[REG_RSP] - 1;
	registers[REG_RSP] += 8;
}

/* The headers of the oldest glibc lack these two. */
#define SYSCALL_NEW_KEY 330
#define SYSCALL_PROTECT_WITH_KEY 329
/* Protection keys, besides the one that all other memory has. */
#define MOST_KEYS 15
#define KEY_LOCK(key) (1u << 2 * (key))
/* The keys' part of a saved processor state, and where that state lists its parts. */
#define KEYS_PART 9
#define PARTS_OFFSET 512

static inline void lock_keys(uint32_t locked)
{
	__asm__ volatile("wrpkru" : : "a"(locked), "c"(0), "d"(0) : "memory");
}

static inline void lock_keys_on_return(ucontext_t *context, uint32_t locked)
{
	static unsigned offset;
	char *state = (char *)context->uc_mcontext.fpregs;
	unsigned size, flags, unused;

	if (!offset)
		__cpuid_count(0xd, KEYS_PART, size, offset, flags, unused);
	*(uint32_t *)(state + offset) = locked;
	*(uint64_t *)(state + PARTS_OFFSET) |= 1 << KEYS_PART;
}

/* In place of memset and memcpy, which a submission may replace. */
static inline void zero_bytes(uint64_t to, uint64_t length)
{
	__asm__ volatile("rep stosb" : "+D"(to), "+c"(length) : "a"(0) : "memory");
}

static inline void copy_bytes(uint64_t to, uint64_t from, uint64_t length)
{
	__asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(length) : : "memory");
}

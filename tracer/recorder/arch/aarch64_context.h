/* All that the interposer needs to know about aarch64. */
#pragma once

#include <stdint.h>
#include <ucontext.h>

/* The syscalls that open a file, and those that start a process. */
#define OPENS SYS_openat
#define SPAWNS SYS_clone
#define IS_OLD_FORK(number) false
/* glibc's own data for a thread ends this far above the thread pointer. */
#define THREAD_DATA_BYTES 16
#define HANDLER

#define LINK_REGISTER 30

static inline uint64_t instruction_pointer(const ucontext_t *context)
{
	return context->uc_mcontext.pc;
}

static inline uint64_t stack_pointer(const ucontext_t *context)
{
	return context->uc_mcontext.sp;
}

static inline void read_syscall_arguments(const ucontext_t *context, uint64_t arguments[6])
{
	for (int index = 0; index < 6; index++)
		arguments[index] = context->uc_mcontext.regs[index];
}

static inline void set_syscall_result(ucontext_t *context, long result)
{
	context->uc_mcontext.regs[0] = (uint64_t)result;
}

/* At a function's first instruction: goes back into the instruction that called it. */
static inline void undo_call(ucontext_t *context)
{
	context->uc_mcontext.pc = context->uc_mcontext.regs[LINK_REGISTER] - 1;
}

/* Few of these processors have protection keys, and none are used. */
#define SYSCALL_NEW_KEY 289
#define SYSCALL_PROTECT_WITH_KEY 288
#define MOST_KEYS 0
#define KEY_LOCK(key) 0u

static inline void lock_keys(uint32_t locked)
{
	(void)locked;
}

static inline void lock_keys_on_return(ucontext_t *context, uint32_t locked)
{
	(void)context;
	(void)locked;
}

typedef char __attribute__((vector_size(16), aligned(1), may_alias)) sixteen_bytes;

/* In place of memset and memcpy, which a submission may replace. */
static inline void zero_bytes(uint64_t to, uint64_t length)
{
	uint64_t done = 0;

	for (; length - done >= 16; done += 16)
		*(volatile sixteen_bytes *)(to + done) = (sixteen_bytes){ 0 };
	for (; done < length; done++)
		*(volatile char *)(to + done) = 0;
}

static inline void copy_bytes(uint64_t to, uint64_t from, uint64_t length)
{
	uint64_t done = 0;

	for (; length - done >= 16; done += 16)
		*(volatile sixteen_bytes *)(to + done) = *(sixteen_bytes *)(from + done);
	for (; done < length; done++)
		*(volatile char *)(to + done) = *(char *)(from + done);
}

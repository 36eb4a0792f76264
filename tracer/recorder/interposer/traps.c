/*
 * Turns raw syscalls into calls of serve(). This filter is for seeing: code that jumps to the gate gets past it.
 * What must never happen is stopped by the checker's own filter, which was there first and has no gate.
 */
#include "interposer.h"
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>

/* The gate lies in a block of this size that holds no other syscall. */
#define GATE_BYTES 256
#define SIGNAL_BIT(signal) (1ul << ((signal) - 1))

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define ANSWER(action) BPF_STMT(BPF_RET | BPF_K, action)
#define SKIP_UNLESS(value, count) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, count)

/* For one job at a time, these are caught. */
static const long asked_about[] = {
	MEMORY_SYSCALLS, OPENS, SPAWNS, SYS_execve, SYS_rt_sigprocmask, SYS_seccomp, SYS_prctl,
};
/* In a batch, all but these are. None leaves anything behind but output. */
static const long harmless_in_batch[] = {
	SYS_write, SYS_writev, SYS_lseek, SYS_fstat, SYS_newfstatat, SYS_getrandom, SYS_getpid, SYS_gettid, SYS_rt_sigreturn,
};

static struct sock_filter filter[64];
static unsigned short filter_length;

__attribute__((noipa, aligned(GATE_BYTES), section(".gate"))) long gate(long number, const word a[6])
{
	return raw_syscall6(number, a[0], a[1], a[2], a[3], a[4], a[5]);
}

/* No handler blocks a signal, so one may be left by a jump. */
void handle(int signal, void (*handler)(int, siginfo_t *, void *))
{
	struct sigaction action = { .sa_sigaction = handler, .sa_flags = SA_SIGINFO | SA_NODEFER | SA_RESTART };

	if (signal != SIGSYS)
		action.sa_flags |= SA_ONSTACK;
	sigaction(signal, &action, NULL);
}

/* glibc blocks every signal as a thread starts and ends, and a trap would then kill the process. */
static long change_mask(const word arguments[6], ucontext_t *context)
{
	word trap = SIGNAL_BIT(SIGSYS), mask;
	long result = gate(SYS_rt_sigprocmask, arguments);

	GATE(SYS_rt_sigprocmask, SIG_UNBLOCK, (word)&trap, (word)&mask, sizeof(mask));
	/* The return from the handler sets the mask from here. */
	context->uc_sigmask.__val[0] = mask & ~trap;
	return result;
}

static void on_trap(int signal, siginfo_t *about, void *context)
{
	word arguments[6];

	if (about->si_code <= 0)
		crash(signal, about, context);
	read_syscall_arguments(context, arguments);
	if (about->si_syscall == SYS_rt_sigprocmask && !is_batch)
		set_syscall_result(context, change_mask(arguments, context));
	else
		set_syscall_result(context, serve(about->si_syscall, arguments));
	keep_locks(context);
}

#define APPEND(...) append((const struct sock_filter[]){ __VA_ARGS__ }, COUNT(((struct sock_filter[]){ __VA_ARGS__ })))

static void append(const struct sock_filter *instructions, word count)
{
	for (word index = 0; index < count; index++)
		filter[filter_length++] = instructions[index];
}

static void pass_what_needs_no_asking(void)
{
	/* The handler of the traps stays ours, and too much output stays fatal. */
	APPEND(SKIP_UNLESS(SYS_rt_sigaction, 5), LOAD(args[0]), BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SIGSYS, 1, 0),
	       SKIP_UNLESS(SIGXFSZ, 1), ANSWER(SECCOMP_RET_ERRNO), ANSWER(SECCOMP_RET_ALLOW));
	APPEND(SKIP_UNLESS(SYS_clone, 4), LOAD(args[0]), BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, CLONE_VM, 0, 1),
	       ANSWER(SECCOMP_RET_ALLOW), LOAD(nr));
	for (word index = 0; index < COUNT(asked_about); index++)
		APPEND(BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, asked_about[index], COUNT(asked_about) - index, 0));
	APPEND(ANSWER(SECCOMP_RET_ALLOW));
}

static void pass_only_the_gate(void)
{
	word at = (word)gate;

	APPEND(LOAD(instruction_pointer), BPF_STMT(BPF_ALU | BPF_AND | BPF_K, -GATE_BYTES), SKIP_UNLESS((uint32_t)at, 3),
	       BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, instruction_pointer) + 4),
	       SKIP_UNLESS(at >> 32, 1), ANSWER(SECCOMP_RET_ALLOW), ANSWER(SECCOMP_RET_TRAP));
}

long set_traps(void)
{
	APPEND(LOAD(nr));
	if (is_batch) {
		for (word index = 0; index < COUNT(harmless_in_batch); index++)
			APPEND(SKIP_UNLESS(harmless_in_batch[index], 1), ANSWER(SECCOMP_RET_ALLOW));
	} else {
		pass_what_needs_no_asking();
	}
	pass_only_the_gate();
	struct sock_fprog program = { filter_length, filter };

	handle(SIGSYS, on_trap);
	/* Without the flag, older kernels turn on a costly mitigation. Some sandboxes refuse it. */
	if (!GATE(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_SPEC_ALLOW, (word)&program))
		return 0;
	return GATE(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, (word)&program);
}

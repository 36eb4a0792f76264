/* One job at a time: the checker rules on each syscall, through a mailbox in the ring. */
#include "interposer.h"
#include <pthread.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/time.h>
#include <sys/wait.h>

#define MAIL(name) (&RING[WORD_MAIL_##name])

static volatile bool *is_in_fork;
static long checker;
/* The checker's number for our address space, and for the one that a fork of this thread is about to get. */
static word space;
static __thread __attribute__((tls_model("initial-exec"))) word next_space;
/* The process that this thread was in when it last forked. */
static __thread __attribute__((tls_model("initial-exec"))) long forker;

/* Copies what can be read of a range into the window, and gives how much that was. */
static word copy_out(word from, word length)
{
	word end = page_below(from);

	/* The kernel reads a path for at most 4096 bytes, and says so if it cannot. */
	while (end < from + length && GATE(SYS_faccessat, -1, end, 0) != -EFAULT)
		end += host_page;
	length = end <= from ? 0 : end - from < length ? end - from : length;
	copy_bytes((word)MAIL(WINDOW), from, length);
	return length;
}

static enum reply post(enum message message, word number)
{
	*MAIL(NUMBER) = number;
	*MAIL(KIND) = message;
	word replies = *MAIL(REPLIES);

	__atomic_store_n(MAIL(IS_FULL), 1, __ATOMIC_RELEASE);
	wake(WORD_KNOCKS);
	wait_while(WORD_MAIL_REPLIES, replies);
	return *MAIL(KIND);
}

/* The lock is the sender's id, so that the checker can take it from a process that was killed. */
static void lock_mailbox(void)
{
	word process = GATE(SYS_getpid, 0);

	while (!__sync_bool_compare_and_swap(MAIL(PROCESS), 0, process)) {
		*MAIL(IS_WANTED) = true;
		GATE(SYS_sched_yield, 0);
	}
}

/* On one processor, a thread that asks again at once would keep the others out for ever. */
static void unlock_mailbox(void)
{
	__atomic_store_n(MAIL(PROCESS), 0, __ATOMIC_RELEASE);
	if (__atomic_exchange_n(MAIL(IS_WANTED), false, __ATOMIC_RELAXED))
		GATE(SYS_sched_yield, 0);
}

/* Does what the checker says, until it gives a result. */
long ask(enum message message, long number, const word arguments[6])
{
	word all = ~0ul, mask, *mailed = MAIL(ARGUMENTS);

	/* A signal's handler may have a question too. */
	GATE(SYS_rt_sigprocmask, SIG_BLOCK, (word)&all, (word)&mask, sizeof(mask));
	lock_mailbox();
	*MAIL(THREAD) = this_thread();
	*MAIL(SPACE) = space;
	copy_bytes((word)mailed, (word)arguments, 6 * sizeof(word));
	for (enum reply reply = post(message, number); reply != REPLY_RESUME;) {
		if (reply == REPLY_COPY)
			reply = post(MESSAGE_RESULT, copy_out(mailed[0], mailed[1]));
		else if (reply == REPLY_CLEAR)
			reply = post(MESSAGE_RESULT, clear_if_writable(mailed[0], mailed[1]));
		else
			reply = post(MESSAGE_RESULT, number == SYS_brk ? serve_break(mailed[0]) : (word)gate(number, mailed));
	}
	long result = (long)*MAIL(NUMBER);

	unlock_mailbox();
	GATE(SYS_rt_sigprocmask, SIG_SETMASK, (word)&mask, 0, sizeof(mask));
	return result;
}

/* Each process dies with its parent, and orphans go to the checker. So none outlives that, even if it is killed. */
static void announce_process(void)
{
	GATE(SYS_prctl, PR_SET_PDEATHSIG, SIGKILL);
	long parent = GATE(SYS_getppid, 0);

	/* Both have ended too soon for the signal. */
	if (parent != forker && parent != checker)
		GATE(SYS_exit_group, 1);
	ask(MESSAGE_STARTED, 0, ARGUMENTS(0));
}

static void before_fork(void)
{
	forker = GATE(SYS_getpid, 0);
	next_space = ask(MESSAGE_SYSCALL, SYS_clone, ARGUMENTS(SIGCHLD));
}

static void in_fork(void)
{
	space = next_space;
	*is_in_fork = true;
	ignore_crashes();
	announce_process();
}

long ask_to_make(long number, const word arguments[6])
{
	long result = ask(MESSAGE_SYSCALL, number, arguments);

	if (FAILED(result) || (number != SYS_clone && !IS_OLD_FORK(number)))
		return result;
	forker = GATE(SYS_getpid, 0);
	next_space = result;
	/* A vfork's child could not return from this handler, so it is a fork. */
	result = number == SYS_clone ? gate(number, arguments) : GATE(SYS_clone, SIGCHLD);
	if (result == 0)
		in_fork();
	if (FAILED(result))
		ask(MESSAGE_NOT_STARTED, result, ARGUMENTS(0));
	return result;
}

struct survey {
	struct range driver;
	word data_bytes;
};

static int survey_module(struct dl_phdr_info *module, size_t size, void *found)
{
	struct survey *survey = found;

	(void)size;
	for (const ElfW(Phdr) *part = module->dlpi_phdr; part < module->dlpi_phdr + module->dlpi_phnum; part++) {
		if (part->p_type == PT_LOAD && module->dlpi_addr == SETTINGS->driver_base)
			survey->driver.end = page_above(module->dlpi_addr + part->p_vaddr + part->p_memsz);
		else if (part->p_type == PT_LOAD && part->p_flags & PF_W)
			survey->data_bytes += page_above(part->p_memsz);
	}
	return 0;
}

void start_asking(volatile bool *fork_mark)
{
	struct survey survey = { .driver.start = SETTINGS->driver_base };

	is_in_fork = fork_mark;
	checker = GATE(SYS_getppid, 0);
	map_below_heap();
	dl_iterate_phdr(survey_module, &survey);
	ask(MESSAGE_LOADED, 0, ARGUMENTS(survey.driver.start, survey.driver.end, survey.data_bytes));
	if (!has_traps)
		pthread_atfork(before_fork, NULL, in_fork);
}

/* A fork would lose it. */
static bool has_timer(void)
{
	for (int timer = ITIMER_REAL; timer <= ITIMER_PROF; timer++) {
		struct itimerval left = { 0 };

		GATE(SYS_getitimer, timer, (word)&left);
		if (left.it_value.tv_sec || left.it_value.tv_usec)
			return true;
	}
	return false;
}

/* Returns in each process that is to run a job. */
void fork_for_each_job(void)
{
	forker = GATE(SYS_getpid, 0);
	await_order(has_timer());
	while (!FLAG(IN_PLACE)) {
		long child = GATE(SYS_clone, SIGCHLD);
		siginfo_t ended = { 0 };

		if (child == 0)
			return announce_process();
		if (FAILED(child))
			ask(MESSAGE_NOT_STARTED, child, ARGUMENTS(0));
		/* Its id must not go to another process while the checker may still signal it. */
		while (GATE(SYS_waitid, P_PID, child, (word)&ended, WEXITED | WNOWAIT) == -EINTR)
			continue;
		await_order(ended.si_code == CLD_EXITED ? ended.si_status << 8 : ended.si_status);
		GATE(SYS_wait4, child);
	}
}

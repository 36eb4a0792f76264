/* Records where a fatal signal struck. No tracer is there to look from outside. */
#include "interposer.h"
#include <unwind.h>

#define FRAMES_KEPT 4
/* A damaged stack may lead in a circle. */
#define MOST_FRAMES 64

static const int fatal_signals[] = { SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP };

static struct report {
	int signal;
	bool has_address;
	word address, stack_pointer;
	/* Offsets in the allocator, the innermost first. */
	word frames[FRAMES_KEPT];
	word kept, seen;
} report;
/* The thread that is making the report. */
static word reporter;

static _Unwind_Reason_Code note_frame(struct _Unwind_Context *frame, void *unused)
{
	int is_exact;
	word instruction = _Unwind_GetIPInfo(frame, &is_exact);

	(void)unused;
	/* A return address follows its call, and may belong to the next line or function. */
	instruction -= !is_exact;
	if (within(SETTINGS->library_code, instruction))
		report.frames[report.kept++] = instruction - SETTINGS->library_base;
	else if (report.kept)
		return _URC_NORMAL_STOP;
	return report.kept == FRAMES_KEPT || ++report.seen == MOST_FRAMES ? _URC_NORMAL_STOP : _URC_NO_REASON;
}

static _Noreturn void finish_report(void)
{
	const word *frames = report.frames;

	ring_write(RING, RECORD_CRASH, report.signal | report.has_address << 8 | report.kept << 16, report.address,
		   report.stack_pointer, frames[0], frames[1], frames[2], frames[3]);
	if (is_batch) {
		reporter = 0;
		end_sequence(SEQUENCE_END_CRASHED, 0);
	}
	for (;;)
		GATE(SYS_exit_group, 128 + report.signal);
}

/* `about` and `context` are null for a signal that the program was about to send itself. */
void crash(int signal, const siginfo_t *about, ucontext_t *context)
{
	word nobody = 0;

	/* The unwinder has followed a damaged stack to a fault of its own. */
	if (reporter == this_thread())
		finish_report();
	while (!__atomic_compare_exchange_n(&reporter, &nobody, this_thread(), false, __ATOMIC_ACQUIRE, __ATOMIC_RELAXED))
		nobody = 0;
	report = (struct report){ .signal = signal };
	if (about && (signal == SIGSEGV || signal == SIGBUS) && about->si_code > 0 && about->si_code < SI_KERNEL) {
		report.has_address = true;
		report.address = (word)about->si_addr;
		report.stack_pointer = stack_pointer(context);
		/* A call through a wild pointer. */
		if (report.address == instruction_pointer(context))
			undo_call(context);
	}
	_Unwind_Backtrace(note_frame, NULL);
	finish_report();
}

HANDLER static void on_fatal_signal(int signal, siginfo_t *about, void *context)
{
	if (is_batch && signal == SIGSEGV && about->si_code == SEGV_ACCERR && save_page((word)about->si_addr))
		return;
	crash(signal, about, context);
}

void catch_crashes(void)
{
	static char stack[128 << 10];

	GATE(SYS_sigaltstack, (word) & (stack_t){ .ss_sp = stack, .ss_size = sizeof(stack) });
	for (word index = 0; index < COUNT(fatal_signals); index++)
		handle(fatal_signals[index], on_fatal_signal);
}

/* For a fork of the test, whose crash is for its parent to see. */
void ignore_crashes(void)
{
	for (word index = 0; index < COUNT(fatal_signals); index++) {
		struct sigaction now;

		if (!sigaction(fatal_signals[index], NULL, &now) && now.sa_sigaction == on_fatal_signal)
			signal(fatal_signals[index], SIG_DFL);
	}
}

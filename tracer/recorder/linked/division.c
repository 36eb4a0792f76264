/*
 * Where the processor lets a division by zero pass, the compiler is told to call this instead, so that the program ends
 * as it does on x86-64. It leaves no frame of its own, and the crash is placed at the division.
 */
#include <signal.h>

__attribute__((weak, visibility("hidden"))) void __ubsan_handle_divrem_overflow_abort(void)
{
	raise(SIGFPE);
}

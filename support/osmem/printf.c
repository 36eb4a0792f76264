/*
 * Formats into memory, for which libc needs no heap, and writes that directly.
 * The functions are weak, so a submission's own versions win.
 */
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#define WEAK __attribute__((weak))
#define LONGEST_OUTPUT 4096

/* Gives the function that holds it the result of a call that takes its arguments as a list. */
#define FORWARD(last, call)                \
	va_list arguments;                 \
	va_start(arguments, last);         \
	int result = call;                 \
	va_end(arguments);                 \
	return result

WEAK void _putchar(char letter)
{
	if (write(STDOUT_FILENO, &letter, 1) != 1)
		return;
}

WEAK int vsnprintf_(char *text, size_t room, const char *format, va_list arguments)
{
	return vsnprintf(text, room, format, arguments);
}

WEAK int vprintf_(const char *format, va_list arguments)
{
	char text[LONGEST_OUTPUT];
	int length = vsnprintf(text, sizeof(text), format, arguments);

	if (length < 0)
		return length;
	return (int)write(STDOUT_FILENO, text, length < LONGEST_OUTPUT ? length : LONGEST_OUTPUT - 1);
}

WEAK int printf_(const char *format, ...)
{
	FORWARD(format, vprintf_(format, arguments));
}

WEAK int snprintf_(char *text, size_t room, const char *format, ...)
{
	FORWARD(format, vsnprintf(text, room, format, arguments));
}

WEAK int sprintf_(char *text, const char *format, ...)
{
	FORWARD(format, vsprintf(text, format, arguments));
}

/*
 * libc for 32-bit code, which runs as x32 code in a 64-bit process. Most functions need nothing: pointers below 4 GiB
 * and ints are passed alike. The linker's --wrap sends the others here: those that take a size, whose upper half is
 * undefined, and those that involve one of libc's own pointers, which lie too high.
 */
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* By this, the checker knows a 32-bit library. */
const char brkcheck_narrow;

typedef uint32_t narrow_size, narrow_stream;

const narrow_stream __wrap_stdout = 1, __wrap_stderr = 2;
extern FILE *__real_stdout, *__real_stderr;

#define REAL(name) extern __typeof__(name) __real_##name
REAL(memcmp);
REAL(memmove);
REAL(memset);
REAL(strerror);
REAL(fflush);
REAL(fputc);
REAL(fputs);
REAL(fwrite);
REAL(vfprintf);

static FILE *file_of(narrow_stream stream)
{
	return stream == __wrap_stdout ? __real_stdout : __real_stderr;
}

/* The copy that diagnosis reruns has these three of its own. */
__attribute__((weak)) void *__wrap_memmove(void *to, const void *from, narrow_size length)
{
	return __real_memmove(to, from, length);
}

__attribute__((weak)) void *__wrap_memcpy(void *to, const void *from, narrow_size length)
{
	return __real_memmove(to, from, length);
}

__attribute__((weak)) void *__wrap_memset(void *to, int byte, narrow_size length)
{
	return __real_memset(to, byte, length);
}

int __wrap_memcmp(const void *one, const void *other, narrow_size length)
{
	return __real_memcmp(one, other, length);
}

int *__wrap___errno_location(void)
{
	static int number;

	return &number;
}

char *__wrap_strerror(int number)
{
	static char text[100];

	return strncpy(text, __real_strerror(number), sizeof(text) - 1);
}

int __wrap_fflush(narrow_stream stream)
{
	return __real_fflush(stream ? file_of(stream) : NULL);
}

int __wrap_fputc(int letter, narrow_stream stream)
{
	return __real_fputc(letter, file_of(stream));
}

int __wrap_putc(int letter, narrow_stream stream)
{
	return __wrap_fputc(letter, stream);
}

int __wrap_fputs(const char *text, narrow_stream stream)
{
	return __real_fputs(text, file_of(stream));
}

size_t __wrap_fwrite(const void *items, narrow_size size, narrow_size count, narrow_stream stream)
{
	return __real_fwrite(items, size, count, file_of(stream));
}

int __wrap_fprintf(narrow_stream stream, const char *format, ...)
{
	va_list rest;

	va_start(rest, format);
	int written = __real_vfprintf(file_of(stream), format, rest);

	va_end(rest);
	return written;
}

#ifdef __x86_64__
/* A va_list is two offsets and two pointers. */
int __wrap_vfprintf(narrow_stream stream, const char *format, const uint32_t narrow[4])
{
	va_list rest = { { narrow[0], narrow[1], (void *)(uintptr_t)narrow[2], (void *)(uintptr_t)narrow[3] } };

	return __real_vfprintf(file_of(stream), format, rest);
}

int __wrap_vprintf(const char *format, const uint32_t narrow[4])
{
	return __wrap_vfprintf(__wrap_stdout, format, narrow);
}
#endif

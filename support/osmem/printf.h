/* printf without the heap. libc's own allocates a buffer, which moves the break. */
#pragma once

#include <stdarg.h>
#include <stddef.h>

void _putchar(char letter);
int printf_(const char *format, ...);
int vprintf_(const char *format, va_list arguments);
int sprintf_(char *text, const char *format, ...);
int snprintf_(char *text, size_t room, const char *format, ...);
int vsnprintf_(char *text, size_t room, const char *format, va_list arguments);

#define printf printf_
#define vprintf vprintf_
#define sprintf sprintf_
#define snprintf snprintf_
#define vsnprintf vsnprintf_

/*
 * Whatever the host's page, an allocator is told the spec's. The checker's backend/spec_pages has its syscalls work
 * on that. libc's own code does not come here, and keeps to the host's.
 */
#include "recorder.h"
#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

extern long __sysconf(int name);
/* glibc's copy of the break, which is null until it is first read. */
extern void *__curbrk;

static word page_told = SPEC_PAGE;

int getpagesize(void)
{
	return (int)page_told;
}

long sysconf(int name)
{
	return name == _SC_PAGESIZE ? (long)page_told : __sysconf(name);
}

/* getauxval reads the list that follows the environment. */
word tell_page(word page, char **environment)
{
	while (*environment)
		environment++;
	ElfW(auxv_t) *entry = (ElfW(auxv_t) *)(environment + 1);

	while (entry->a_type != AT_PAGESZ)
		entry++;
	word host_page = entry->a_un.a_val;

	if (page && page != page_told)
		page_told = page;
	entry->a_un.a_val = page_told;
	return host_page;
}

void fault_if_written_past_break(void)
{
	word host_page = SETTINGS->host_page;
	word start = rounded_up((word)__curbrk, SPEC_PAGE), end = rounded_up(start, host_page);
	const word *at = (const word *)start;

	if (lanes_running)
		return;
	while ((word)at < end && !*at)
		at++;
	/* A raw syscall may have moved the break without glibc. */
	if ((word)at == end || rounded_up(brk_behind_libc(0), SPEC_PAGE) != start)
		return;
	mprotect((void *)(end - host_page), host_page, PROT_NONE);
	(void)*(const volatile word *)at;
}

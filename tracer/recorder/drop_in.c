/* What only a library that replaces libc's allocator needs. libc_malloc.c passes calls on to it. */
#define _GNU_SOURCE
#include "recorder.h"
#include <dlfcn.h>
#include <link.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

/* A child that has used this much time on one call is spinning on a lock. */
#define SPIN_MICROSECONDS 50000
#define NAMED(name) [NAME_##name] = #name

function drop_in[NAME_COUNT];
bool has_library_loaded;

/* A program's constructors run after those of all its libraries. */
__attribute__((constructor)) static void note_loaded(void)
{
	has_library_loaded = true;
}

static int report_statics(struct dl_phdr_info *module, size_t size, void *unused)
{
	(void)size;
	(void)unused;
	if (module->dlpi_addr != SETTINGS->library_base)
		return 0;
	for (const ElfW(Phdr) *part = module->dlpi_phdr; part < module->dlpi_phdr + module->dlpi_phnum; part++) {
		word start = module->dlpi_addr + part->p_vaddr;

		if (part->p_type == PT_LOAD && part->p_flags & PF_W)
			emit(RECORD_STATICS, 0, start & -SPEC_PAGE, start + part->p_memsz, 0);
	}
	return 1;
}

void start_drop_in(void)
{
	static const char *const names[NAME_COUNT] = {
		NAMED(malloc),	      NAMED(calloc),	    NAMED(realloc),	   NAMED(free),
		NAMED(memalign),      NAMED(aligned_alloc), NAMED(posix_memalign), NAMED(valloc),
		NAMED(__libc_malloc), NAMED(__libc_calloc), NAMED(__libc_realloc), NAMED(__libc_free),
	};
	function found[NAME_COUNT];

	/* dlsym may allocate, so none is in use before all are found. */
	for (int index = 0; index < NAME_COUNT; index++)
		found[index] = (function)dlsym(RTLD_NEXT, names[index]);
	for (int index = 0; index < NAME_COUNT; index++)
		drop_in[index] = found[index];
	dl_iterate_phdr(report_statics, NULL);
}

/* Gives the child's wait status. */
word fork_and_allocate(word size)
{
	const struct itimerval spin = { .it_value.tv_usec = SPIN_MICROSECONDS };
	int status = 0;
	pid_t child = fork();

	if (child == 0) {
		raw_syscall(SYS_setitimer, ITIMER_PROF, (word)&spin, 0);
		record(ROLE_FREE, record(ROLE_MALLOC, size, 0, 0, 0, 0), 0, 0, 0, 0);
		raw_syscall(SYS_exit_group, 0, 0, 0);
	}
	if (child > 0)
		waitpid(child, &status, 0);
	return (word)status;
}

/* The loader's way to thread-local storage that is not initial-exec. Old compilers call it with a misaligned stack. */
ALIGNS_STACK void *__tls_get_addr(void *variable)
{
	static void *(*loaders)(void *);

	if (in_call && FLAG(WATCHES_TLS))
		emit(RECORD_FORBIDDEN, 0, FORBIDDEN_DYNAMIC_TLS, (word)__builtin_return_address(0), 0);
	if (!loaders)
		loaders = (void *(*)(void *))dlsym(RTLD_NEXT, "__tls_get_addr");
	return loaders(variable);
}

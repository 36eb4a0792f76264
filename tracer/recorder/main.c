/*
 * The driver. It starts once, with the allocator preloaded, and then forks a
 * fresh process for each job that the tracer writes into the ring.
 *
 * Its arguments are NAME=NUMBER pairs: the spec's rules, and for each role's
 * number the offset of that function in the library. A star after the number
 * means that the offset is that of a resolver, which returns the function.
 */
#define _GNU_SOURCE
#include "recorder.h"
#include <dlfcn.h>
#include <link.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define SETUP_FAILED 125

extern int (*const builtin_snippets[])(void);

function functions[ROLE_COUNT];
struct range library_code, driver_code;
bool has_statistics, int_arguments, libc_malloc_allowed;
static char **settings;
static word library_base, driver_base;

static const char *after_prefix(const char *text, const char *prefix)
{
	while (*prefix && *prefix == *text)
		prefix++, text++;
	return *prefix ? NULL : text;
}

static word parse_number(const char **text)
{
	word value = 0;

	while (**text >= '0' && **text <= '9')
		value = value * 10 + (word)(*(*text)++ - '0');
	return value;
}

static word setting(const char *name)
{
	for (char **pair = settings; *pair; pair++) {
		const char *rest = after_prefix(*pair, name);

		if (rest && *rest++ == '=')
			return parse_number(&rest);
	}
	return 0;
}

size_t recorder_rule(const char *name)
{
	const char *rest = after_prefix(name, "header");

	return rest && !*rest && functions[ROLE_HEADER_SIZE] ? header_size : setting(name);
}

static int note_module(struct dl_phdr_info *module, size_t size, void *preload)
{
	const char *rest = after_prefix(module->dlpi_name, preload);
	struct range *code;

	(void)size;
	if (!driver_base)
		driver_base = module->dlpi_addr, code = &driver_code;
	else if (rest && !*rest)
		library_base = module->dlpi_addr, code = &library_code;
	else
		return 0;
	for (const ElfW(Phdr) *part = module->dlpi_phdr; part < module->dlpi_phdr + module->dlpi_phnum; part++)
		if (part->p_type == PT_LOAD && part->p_flags & PF_X) {
			code->end = module->dlpi_addr + part->p_vaddr + part->p_memsz;
			code->start = code->start ? code->start : code->end - part->p_memsz;
		}
	return 0;
}

/* Runs before the allocator's constructors. */
static void prepare(int argc, char **argv, char **environment)
{
	const char *preload = NULL;

	(void)argc;
	settings = argv + 1;
	if (mmap(RING, RING_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, FD_RING, 0) != RING)
		raw_syscall(SYS_exit_group, SETUP_FAILED, 0, 0);
	raw_syscall(SYS_close, FD_RING, 0, 0);
	for (; *environment && !preload; environment++)
		preload = after_prefix(*environment, "LD_PRELOAD=");
	if (preload)
		dl_iterate_phdr(note_module, (void *)preload);
	/* The loader only warns about a library that it cannot preload. */
	if (!library_base)
		raw_syscall(SYS_exit_group, SETUP_FAILED, 0, 0);

	for (char **pair = settings; *pair; pair++) {
		const char *text = *pair;
		word role = parse_number(&text);
		bool indirect = *text == '*';

		if (text == *pair || text[indirect] != '=' || role >= ROLE_COUNT)
			continue;
		text += indirect + 1;
		functions[role] = (function)(library_base + parse_number(&text));
		if (indirect)
			functions[role] = (function)functions[role](0, 0, 0);
	}
	has_statistics = setting("statistics");
	int_arguments = setting("int_arguments");
	libc_malloc_allowed = setting("allow_libc_malloc");
	/* Behind glibc's back, so that its first sbrk still reads the break. */
	if (setting("start_break"))
		raw_syscall(SYS_brk, (word)raw_syscall(SYS_brk, 0, 0, 0) + setting("start_break"), 0, 0);
}

__attribute__((section(".preinit_array"), used)) static void (*const run_prepare)(int, char **, char **) = prepare;

/* A snippet's `exit`, as opposed to one that cuts the test short. */
_Noreturn void recorder_exit(int status)
{
	payload_finish();
	emit(RECORD_DONE, 0, (word)status, 0, 0);
	if (FLAG(QUICK_EXIT))
		raw_syscall(SYS_exit_group, (word)status, 0, 0);
	exit(status);
}

static int run_loaded_snippet(char **argv)
{
	static char path[] = "/proc/self/fd/?";
	struct link_map *module;

	path[sizeof(path) - 2] = '0' + FD_SNIPPET;
	/* A debugger has to find the file too. */
	void *handle = dlopen(FLAG(UNTRACED) ? "./snippet.so" : path, RTLD_LAZY);
	int (*entry)(int, char **) = handle ? (int (*)(int, char **))dlsym(handle, "main") : NULL;

	if (!entry || dlinfo(handle, RTLD_DI_LINKMAP, &module))
		return SETUP_FAILED;
	emit(RECORD_LOADED, 0, module->l_addr, 0, 0);
	return entry(1, argv);
}

static int run_job(char **argv)
{
	word job = RING[WORD_JOB];
	char *name[] = { argv[0], NULL };

	if (job == JOB_TESTER)
		return run_tester();
	program_writes_payloads = job != JOB_SEQUENCE;
	program_reads_payloads = job == JOB_SNIPPET;
	record_statistics();
	if (job == JOB_SEQUENCE)
		return run_sequence(RING[WORD_OPERAND]);
	return job == JOB_BUILTIN ? builtin_snippets[RING[WORD_OPERAND]]() : run_loaded_snippet(name);
}

int main(int argc, char **argv)
{
	(void)argc;
	if (functions[ROLE_HEADER_SIZE])
		header_size = query(ROLE_HEADER_SIZE);
	emit(RECORD_READY, 0, library_base, driver_base, header_size);
	ring_bell(BELL_READY, 0);
	/*
	 * The tracer holds us at each fork until it has another job. With
	 * CLONE_PARENT the child is the tracer's, which reaps it.
	 */
	while (!FLAG(IN_PLACE)) {
		long child = raw_syscall(SYS_clone, CLONE_PARENT | SIGCHLD, 0, 0);

		if (child < 0)
			raw_syscall(SYS_exit_group, SETUP_FAILED, 0, 0);
		if (child == 0)
			break;
	}
	/* A process that the allocator forks must not write to the log. */
	raw_syscall(SYS_madvise, RING_ADDRESS, RING_BYTES, MADV_DONTFORK);
	recorder_exit(run_job(argv));
}

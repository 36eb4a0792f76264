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

#define STATUS_NOT_LOADED 125
/* A library's variables are taken to lie this near the start of its data. */
#define VARIABLES_REACH (40 << 10)

extern int (*const builtin_snippets[])(void);

bool has_ring;
volatile bool is_fork;
/* Writable until prepare() returns. */
static struct settings *const settings = (struct settings *)(RING + WORD_SETTINGS);
static long driver_process;

static const char *after_prefix(const char *text, const char *prefix)
{
	while (*prefix && *prefix == *text) {
		prefix++;
		text++;
	}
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
	for (char **pair = settings->arguments; *pair; pair++) {
		const char *rest = after_prefix(*pair, name);

		if (rest && *rest++ == '=')
			return parse_number(&rest);
	}
	return 0;
}

size_t recorder_rule(const char *name)
{
	const char *rest = after_prefix(name, "header");

	return rest && !*rest && settings->functions[ROLE_HEADER_SIZE] ? header_size : setting(name);
}

static struct range code_of(const struct dl_phdr_info *module)
{
	struct range code = { 0, 0 };

	for (const ElfW(Phdr) *part = module->dlpi_phdr; part < module->dlpi_phdr + module->dlpi_phnum; part++) {
		if (part->p_type != PT_LOAD || !(part->p_flags & PF_X))
			continue;
		if (!code.start)
			code.start = module->dlpi_addr + part->p_vaddr;
		code.end = module->dlpi_addr + part->p_vaddr + part->p_memsz;
	}
	return code;
}

/* The whole pages of zeroed data beyond its variables. */
static struct range tables_of(const struct dl_phdr_info *module)
{
	for (const ElfW(Phdr) *part = module->dlpi_phdr; part < module->dlpi_phdr + module->dlpi_phnum; part++) {
		word at = module->dlpi_addr + part->p_vaddr, page = settings->host_page;
		struct range tables = { rounded_up(at + part->p_filesz + VARIABLES_REACH, page), (at + part->p_memsz) & -page };

		if (part->p_type == PT_LOAD && tables.start < tables.end)
			return tables;
	}
	return (struct range){ 0, 0 };
}

/* The first module is the driver, and the first that is preloaded is the allocator. */
static int note_module(struct dl_phdr_info *module, size_t size, void *preload)
{
	const char *rest = after_prefix(preload, module->dlpi_name);

	(void)size;
	if (!settings->driver_code.end) {
		settings->driver_base = module->dlpi_addr;
		settings->driver_code = code_of(module);
	} else if (rest && (!*rest || *rest == ':')) {
		settings->library_base = module->dlpi_addr;
		settings->library_code = code_of(module);
		settings->library_tables = tables_of(module);
	}
	return 0;
}

static void give_up_unless(bool done)
{
	if (!done)
		raw_syscall(SYS_exit_group, STATUS_UNPREPARED, 0, 0);
}

static void find_library(char **environment)
{
	const char *preload = NULL;

	for (; *environment && !preload; environment++)
		preload = after_prefix(*environment, "LD_PRELOAD=");
	if (preload)
		dl_iterate_phdr(note_module, (void *)preload);
	/* The loader only warns about a library that it cannot preload. */
	if (!settings->library_code.end)
		raw_syscall(SYS_exit_group, STATUS_NOT_LOADED, 0, 0);
	/* Nor does it say when it could not load a 32-bit one where that was linked to lie. */
	give_up_unless(!settings->supply.is_narrow || !settings->library_base);
}

static void find_functions(void)
{
	for (char **pair = settings->arguments; *pair; pair++) {
		const char *text = *pair;
		word role = parse_number(&text);
		bool indirect = *text == '*';

		if (text == *pair || text[indirect] != '=' || role >= ROLE_COUNT)
			continue;
		text += indirect + 1;
		function found = (function)(settings->library_base + parse_number(&text));

		settings->functions[role] = indirect ? (function)found(0, 0, 0) : found;
	}
}

static struct supply supply_of_settings(void)
{
	return (struct supply){
		.limit = setting("heap_limit"),
		.page = setting("heap_page"),
		.grows = setting("heap_grows"),
		.is_region = setting("heap_is_region"),
		.is_narrow = setting("narrow"),
		.has_init = setting("has_init"),
		.inits_again = setting("inits_again"),
		.init_arguments = setting("init_arguments"),
		.init_success = setting("init_success"),
		.check_success = setting("check_success"),
	};
}

/* Runs before the allocator's constructors. */
static void prepare(int argc, char **argv, char **environment)
{
	(void)argc;
	give_up_unless(raw_syscall6(SYS_mmap, RING_ADDRESS, RING_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED,
				    FD_RING, 0) == RING_ADDRESS);
	raw_syscall(SYS_close, FD_RING, 0, 0);
	has_ring = true;
	driver_process = raw_syscall(SYS_getpid, 0, 0, 0);

	/* Under a debugger the ring is a file, which keeps the settings of the run before. */
	for (word at = WORD_SETTINGS; at < WORD_STEPS; at++)
		RING[at] = 0;
	settings->arguments = argv + 1;
	settings->host_page = tell_page(setting("page"), environment);
	settings->has_statistics = setting("statistics");
	settings->int_arguments = setting("int_arguments");
	settings->libc_malloc_allowed = setting("allow_libc_malloc");
	settings->zero_frees = setting("zero_frees");
	settings->zero_fill = setting("zero_fill");
	settings->unmaps_when_freed = setting("unmaps_when_freed");
	settings->rewinds = setting("rewinds");
	settings->is_batch = setting("batches");
	settings->prefaults = setting("prefaults");
	settings->acts_at_exit = setting("acts_at_exit");
	settings->widest_vector = widest_vector();
	settings->supply = supply_of_settings();
	give_up_unless(prepare_supply(&settings->supply));
	find_library(environment);
	find_functions();
	give_up_unless(!raw_syscall(SYS_mprotect, (word)&RING[WORD_JOB], RING_BYTES - WORD_JOB * sizeof(word), PROT_READ));
	if (setting("interposed"))
		give_up_unless(interposer_start && interposer_start(&is_fork, settings->is_batch, setting("traps")));

	if (setting("drop_in"))
		start_drop_in();

	/* Behind glibc's back, so that its first sbrk still reads the break. */
	if (setting("start_break"))
		brk_behind_libc(brk_behind_libc(0) + setting("start_break"));
}

__attribute__((section(".preinit_array"), used)) static void (*const run_prepare)(int, char **, char **) = prepare;

/* A snippet's `exit`, as opposed to one that cuts the test short. */
_Noreturn void recorder_exit(int status)
{
	payload_finish();
	emit(RECORD_DONE, 0, (word)status, 0, 0);
	ring_rewind_bell(BELL_SPENT);
	if (FLAG(QUICK_EXIT) || has_nothing_to_do_at_exit())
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
		return STATUS_NOT_LOADED;
	emit(RECORD_LOADED, 0, module->l_addr, 0, 0);
	return entry(1, argv);
}

static int run_job(char **argv)
{
	word job = RING[WORD_JOB];
	char *name[] = { argv[0], NULL };

	start_test(RING[WORD_DOOMED_REQUEST]);
	if (job == JOB_TESTER)
		return run_tester();
	if (job == JOB_REPLAY)
		return run_replay();
	record_statistics();
	if (job == JOB_SEQUENCE)
		return run_sequence(STEPS, RING[WORD_OPERAND]);
	return job == JOB_BUILTIN ? builtin_snippets[RING[WORD_OPERAND]]() : run_loaded_snippet(name);
}

static void run_in_batch(const struct step *first, word length)
{
	const struct step *heading = first - 1;

	start_test(heading->b);
	record_statistics();
	run_sequence(first, length);
	payload_finish();
	emit(RECORD_DONE, 0, 0, 0, 0);
}

/* Returns in each process that is to run a job. */
static void serve_tracer(void)
{
	ring_tracers_bell(BELL_READY, (word)&is_fork);
	/*
	 * The tracer holds us at each fork until it has another job. With
	 * CLONE_PARENT the child is the tracer's, which reaps it.
	 */
	while (!FLAG(IN_PLACE)) {
		long child = raw_syscall(SYS_clone, CLONE_PARENT | SIGCHLD, 0, 0);

		give_up_unless(child >= 0);
		if (child == 0)
			break;
	}
}

static _Noreturn void serve(char **argv)
{
	/* A constructor's fork has no test to run. */
	if (raw_syscall(SYS_getpid, 0, 0, 0) != driver_process)
		raw_syscall(SYS_exit_group, 0, 0, 0);
	header_size = setting("measured_header");
	if (!header_size && settings->functions[ROLE_HEADER_SIZE])
		header_size = query(ROLE_HEADER_SIZE);
	emit(RECORD_READY, 0, settings->library_base, settings->driver_base, header_size);
	if (interposer_serve)
		interposer_serve(run_in_batch);
	else
		serve_tracer();
	ring_rewind_bell(BELL_MARK);
	recorder_exit(run_job(argv));
}

int main(int argc, char **argv)
{
	(void)argc;
	/* 32-bit code can then be called like any other. */
	if (settings->supply.is_narrow)
		continue_on_stack(NARROW_STACK_END, serve, argv);
	serve(argv);
}

/*
 * The peer of `brkcheck fuzz`: runs the same sequences in one process, on an
 * osmem library that it is linked with. sbrk and mmap are served from arrays,
 * the library's globals are put back after each sequence, and each block is
 * filled when it is made and compared when it is given back.
 *
 * `bare pack` turns the lines of `brkcheck fuzz --list` into steps, so that
 * `bare`, which runs them, spends nothing on parsing.
 */
#define _GNU_SOURCE
#include <assert.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

void *os_malloc(size_t size);
void *os_calloc(size_t count, size_t size);
void *os_realloc(void *block, size_t size);
void os_free(void *block);

#define PAGE 4096
/* Of a larger block, brkcheck too looks at only this much. */
#define DENSE (320 << 10)
#define SAMPLE (32 << 10)
/* A variable is a letter and perhaps a digit. NULL is one more, which is never set. */
#define NULL_VARIABLE (26 * 10)

struct step {
	enum { MALLOC, CALLOC, REALLOC, FREE, END } call;
	unsigned result, block, count, size;
};

struct area {
	size_t used;
	_Alignas(PAGE) char bytes[64 << 20];
};

static struct area heap, mappings;
static struct block {
	unsigned char *bytes, fill;
	size_t size;
} blocks[NULL_VARIABLE + 1];
static struct {
	char *start, saved[PAGE];
	size_t length;
} globals;

/* Memory from the kernel is zero. */
static void *take(struct area *area, size_t length)
{
	char *start = area->bytes + area->used;

	area->used += length;
	assert(area->used <= sizeof(area->bytes));
	return memset(start, 0, length);
}

void *sbrk(intptr_t growth)
{
	return take(&heap, (size_t)growth);
}

void *mmap(void *address, size_t length, int protection, int flags, int fd, off_t offset)
{
	(void)address, (void)protection, (void)flags, (void)fd, (void)offset;
	return take(&mappings, (length + PAGE - 1) / PAGE * PAGE);
}

int munmap(void *address, size_t length)
{
	(void)address, (void)length;
	return 0;
}

static int save_globals(struct dl_phdr_info *module, size_t size, void *name)
{
	(void)size;
	if (!strstr(module->dlpi_name, name))
		return 0;
	for (const ElfW(Phdr) *part = module->dlpi_phdr; part < module->dlpi_phdr + module->dlpi_phnum; part++) {
		if (part->p_type != PT_LOAD || !(part->p_flags & PF_W))
			continue;
		globals.start = (char *)module->dlpi_addr + part->p_vaddr;
		globals.length = part->p_memsz;
		assert(globals.length <= sizeof(globals.saved));
		memcpy(globals.saved, globals.start, globals.length);
	}
	return 1;
}

static size_t watched(size_t size)
{
	return size > DENSE ? SAMPLE : size;
}

static void expect(const unsigned char *bytes, size_t length, unsigned char fill)
{
	assert(!length || (bytes[0] == fill && !memcmp(bytes, bytes + 1, length - 1)));
}

static void run(struct step step)
{
	static unsigned char fills;
	struct block old = blocks[step.block], new = { .size = (size_t)step.count * step.size, .fill = ++fills | 1 };

	expect(old.bytes, old.size, old.fill);
	if (step.call == FREE) {
		os_free(old.bytes);
		return;
	}
	if (step.call == MALLOC)
		new.bytes = os_malloc(step.size);
	else if (step.call == CALLOC)
		new.bytes = os_calloc(step.count, step.size);
	else
		new.bytes = os_realloc(old.bytes, step.size);
	new.size = watched(new.size);
	if (step.call == CALLOC)
		expect(new.bytes, new.size, 0);
	expect(new.bytes, old.size < new.size ? old.size : new.size, old.fill);
	if (new.bytes)
		memset(new.bytes, new.fill, new.size);
	blocks[step.result] = new;
}

static unsigned variable(const char *name)
{
	if (*name == 'N')
		return NULL_VARIABLE;
	return (unsigned)(*name - 'a' + (name[1] >= '0' && name[1] <= '9' ? 26 * (name[1] - '0') : 0));
}

static struct step parse(const char *call)
{
	const char *first = strchr(call, '(') + 1, *second = strchr(first, ',');
	unsigned result = variable(call + (*call == ' ')), size = (unsigned)atoi(second ? second + 1 : first);

	if (strstr(call, "os_free"))
		return (struct step){ FREE, 0, variable(first), 0, 0 };
	if (strstr(call, "os_malloc"))
		return (struct step){ MALLOC, result, NULL_VARIABLE, 1, size };
	if (strstr(call, "os_calloc"))
		return (struct step){ CALLOC, result, NULL_VARIABLE, (unsigned)atoi(first), size };
	return (struct step){ REALLOC, result, variable(first), 1, size };
}

static void put(struct step step)
{
	fwrite(&step, sizeof(step), 1, stdout);
}

static void pack(void)
{
	static char line[1 << 14];

	while (fgets(line, sizeof(line), stdin)) {
		for (char *call = strtok(line, ";"); call; call = strtok(NULL, ";"))
			put(parse(call));
		put((struct step){ .call = END });
	}
}

int main(int argc, char **argv)
{
	struct step step;

	if (argc > 1 && !strcmp(argv[1], "pack")) {
		pack();
		return 0;
	}
	if (!dl_iterate_phdr(save_globals, "libplain.so"))
		return 1;
	while (fread(&step, sizeof(step), 1, stdin)) {
		if (step.call != END) {
			run(step);
			continue;
		}
		memcpy(globals.start, globals.saved, globals.length);
		heap.used = mappings.used = 0;
	}
	return 0;
}

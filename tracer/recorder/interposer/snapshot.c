/*
 * Puts every global of the process back as it was once the library had loaded: the allocator's, the driver's, libc's.
 *
 * Their pages are made read-only. The first write to one faults, and the page is saved and made writable for good.
 * So a reset copies only the few pages that some sequence has changed, however large the globals are.
 */
#include "interposer.h"
#include <pthread.h>

#define MOST_RANGES 64
/* The part of the loader's entry for a module that has its flags. The whole is larger. */
#define MODULE_BYTES 1000
#define MOST_SAVED 1024

static struct range ranges[MOST_RANGES];
static word range_count;
static word saved[MOST_SAVED], saved_count;
/* Has a page for each of `saved`. */
static word copies;
/* The thread's own variables are too small to be worth a page. */
static struct range thread_data;
static word thread_copy;

/* The modules' variables lie below glibc's data for the thread on some processors, and above it on others. */
static void note_thread_data(word start, word length)
{
	if (start < thread_data.start)
		thread_data.start = start;
	if (start + length > thread_data.end)
		thread_data.end = start + length;
}

/* The part of a module that the program can write to. The loader has sealed what lies below the end of RELRO. */
static int note_module(struct dl_phdr_info *module, size_t size, void *unused)
{
	const ElfW(Phdr) *parts = module->dlpi_phdr, *end = parts + module->dlpi_phnum;
	word sealed = 0;

	(void)size;
	(void)unused;
	for (const ElfW(Phdr) *part = parts; part < end; part++) {
		if (part->p_type == PT_TLS && module->dlpi_tls_data)
			note_thread_data((word)module->dlpi_tls_data, part->p_memsz);
		if (part->p_type == PT_GNU_RELRO)
			sealed = page_below(module->dlpi_addr + part->p_vaddr + part->p_memsz);
	}
	for (const ElfW(Phdr) *part = parts; part < end; part++) {
		word start = module->dlpi_addr + part->p_vaddr;
		struct range data = { page_below(start), page_above(start + part->p_memsz) };

		if (part->p_type != PT_LOAD || !(part->p_flags & PF_W) || within(data, (word)ranges))
			continue;
		if (range_count == MOST_RANGES || part->p_flags & PF_X)
			return 1;
		if (data.start < sealed && sealed <= data.end)
			data.start = sealed;
		ranges[range_count++] = data;
	}
	return 0;
}

/* The loader notes in its list of modules that exit() has run their destructors. */
static bool note_module_list(void)
{
	for (const struct link_map *module = _r_debug.r_map; module; module = module->l_next) {
		if (range_count == MOST_RANGES)
			return false;
		ranges[range_count++] = (struct range){ page_below((word)module), page_above((word)module + MODULE_BYTES) };
	}
	return true;
}

/* What the constructors have taken of the heap is kept like a global. */
bool take_snapshot(struct range heap)
{
	ranges[range_count++] = heap;
	thread_data = (struct range){ (word)pthread_self(), this_thread() + THREAD_DATA_BYTES };
	if (dl_iterate_phdr(note_module, NULL) || !note_module_list())
		return false;
	word thread_bytes = thread_data.end - thread_data.start;

	/* Not among the libraries, where a stray write could reach it. */
	copies = GATE(SYS_mmap, RING_ADDRESS + 2 * RING_BYTES, MOST_SAVED * host_page + thread_bytes, USABLE, ORDINARY, -1);
	if (FAILED(copies) || thread_bytes > MOST_SAVED * host_page)
		return false;
	thread_copy = copies + MOST_SAVED * host_page;
	copy_bytes(thread_copy, thread_data.start, thread_bytes);
	for (word index = 0; index < range_count; index++)
		if (GATE(SYS_mprotect, ranges[index].start, ranges[index].end - ranges[index].start, PROT_READ))
			return false;
	return true;
}

/* Gives whether a fault at this address was the first write to a page of globals, which can now go on. */
bool save_page(word address)
{
	word page = page_below(address);
	bool is_global = false;

	for (word index = 0; index < range_count; index++)
		is_global |= within(ranges[index], page);
	for (word index = 0; index < saved_count; index++)
		is_global &= saved[index] != page;
	if (!is_global)
		return false;
	if (saved_count == MOST_SAVED || GATE(SYS_mprotect, page, host_page, USABLE))
		end_sequence(SEQUENCE_END_UNUSUAL, 0);
	copy_bytes(copies + saved_count * host_page, page, host_page);
	saved[saved_count++] = page;
	return true;
}

void restore_snapshot(void)
{
	for (word index = 0; index < saved_count; index++)
		copy_bytes(saved[index], copies + index * host_page, host_page);
	copy_bytes(thread_data.start, thread_copy, thread_data.end - thread_data.start);
}

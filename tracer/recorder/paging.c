/* Asks the kernel about a block's pages. It may decline, which is only slower. */
#include "lines.h"

#define MOST_PAGES 4096

/* The whole pages that are left once a line is taken from each end. */
struct range middle(const struct block *block)
{
	word start = rounded_up(block->address + LINE, SETTINGS->host_page);
	word end = (block->address + block->size - LINE) & -SETTINGS->host_page;

	return (struct range){ start - block->address, (end > start ? end : start) - block->address };
}

/* Whether there are such pages, MOST_PAGES at most, and all are mapped and none is in memory. */
bool is_untouched(word address, struct range part)
{
	unsigned char in_memory[MOST_PAGES];
	word pages = (part.end - part.start) / SETTINGS->host_page;

	if (!pages || pages > MOST_PAGES)
		return false;
	if (raw_syscall(SYS_mincore, address + part.start, part.end - part.start, (word)in_memory))
		return false;
	for (word page = 0; page < pages; page++)
		if (in_memory[page] & 1)
			return false;
	return true;
}

/* Brings the pages in at once, at half the cost of a fault for each. */
void prefault(word address, struct range part)
{
	word start = (address + part.start) & -SETTINGS->host_page;

	raw_syscall6(SYS_madvise, start, address + part.end - start, POPULATE_WRITE, DOORBELL, 0, 0);
}

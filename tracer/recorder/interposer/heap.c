/* The break of one job, served from addresses that nothing else is given. An emulator's own has too little room. */
#include "interposer.h"

word heap_start;
static word served_break;

/* The low half of the address is the kernel's, so a bug that depends on alignment shows as under ptrace. */
void place_heap(void)
{
	served_break = heap_start = HEAP_ADDRESS + page_above((uint32_t)GATE(SYS_brk, 0));
}

/* As the kernel's brk: it keeps the rest of the last page, and stops a page short of any mapping. */
word serve_break(word to)
{
	word old_end = page_above(served_break), new_end = page_above(to);

	if (to < heap_start || new_end < to)
		return served_break;
	if (new_end < old_end)
		GATE(SYS_munmap, new_end, old_end - new_end);
	if (new_end > old_end) {
		word length = new_end - old_end + page_size;
		long at = GATE(SYS_mmap, old_end, length, USABLE, ORDINARY, -1);

		if ((word)at != old_end) {
			if (!FAILED(at))
				GATE(SYS_munmap, at, length);
			return served_break;
		}
		GATE(SYS_munmap, new_end, page_size);
	}
	return served_break = to;
}

bool map_fixed(word at, word length, int protection)
{
	return (word)GATE(SYS_mmap, at, length, protection, ORDINARY | MAP_NORESERVE | MAP_FIXED, -1) == at;
}

/* The kernel's heap follows the program's data, so a read just below it does not fault. */
bool map_below_heap(void)
{
	return map_fixed(heap_start - page_size, page_size, USABLE);
}

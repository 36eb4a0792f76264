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
		word length = new_end - old_end + host_page;
		long at = GATE(SYS_mmap, old_end, length, USABLE, ORDINARY, -1);

		if ((word)at != old_end) {
			if (!FAILED(at))
				GATE(SYS_munmap, at, length);
			return served_break;
		}
		GATE(SYS_munmap, new_end, host_page);
	}
	return served_break = to;
}

bool map_fixed(word at, word length, int protection)
{
	return (word)GATE(SYS_mmap, at, length, protection, ORDINARY | MAP_NORESERVE | MAP_FIXED, -1) == at;
}

/* For part of one page. The syscall writes a word there, or says that it cannot. */
word clear_if_writable(word start, word length)
{
	if (!GATE(SYS_rt_sigprocmask, SIG_BLOCK, 0, start, sizeof(word)))
		zero_bytes(start, length);
	return 0;
}

/* The kernel's heap follows the program's data, so a read just below it does not fault. */
bool map_below_heap(void)
{
	return map_fixed(heap_start - host_page, host_page, USABLE);
}

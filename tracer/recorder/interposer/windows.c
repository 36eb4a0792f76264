/*
 * A batch's memory is a row of windows: the heap, and the slots in which mappings are placed. Of each window, only
 * some pages at its start can be used, so a fault comes exactly where the kernel's would.
 *
 * Changing that takes an mprotect, which is dear. Where the processor has protection keys, a window is shut by locking
 * its key instead. Its pages stay as they are, and the next sequence changes only those that it needs otherwise.
 */
#include "interposer.h"

/* The processor's own copy does not outlast a signal's handler. */
static uint32_t locked_keys;
static bool has_keys;

static void expect(bool done)
{
	if (!done)
		GATE(SYS_exit_group, 1);
}

static void protect(word start, word end, int protection)
{
	if (start < end)
		expect(!GATE(SYS_mprotect, start, end - start, protection));
}

static void set_lock(const struct window *window, bool is_locked)
{
	if (!window->key)
		return;
	locked_keys = is_locked ? locked_keys | KEY_LOCK(window->key) : locked_keys & ~KEY_LOCK(window->key);
	lock_keys(locked_keys);
}

void give_key(struct window *window, word end)
{
	long key = MOST_KEYS ? GATE(SYSCALL_NEW_KEY, 0) : -ENOSYS;

	if (FAILED(key) || GATE(SYSCALL_PROTECT_WITH_KEY, window->start, end - window->start, PROT_NONE, key))
		return;
	window->key = (int)key;
	has_keys = true;
}

void keep_locks(ucontext_t *context)
{
	if (has_keys)
		lock_keys_on_return(context, locked_keys);
}

void fit_window(struct window *window, word end)
{
	set_lock(window, end == window->start);
	if (window->key && end == window->start)
		return;
	protect(window->usable_end, end, USABLE);
	protect(end, window->usable_end, PROT_NONE);
	window->usable_end = end;
}

void pierce_window(struct window *window, struct range hole)
{
	word start = hole.start > window->start ? hole.start : window->start;
	word end = hole.end < window->usable_end ? hole.end : window->usable_end;

	protect(start, end, PROT_NONE);
	window->has_holes |= start < end;
}

void shut_window(struct window *window)
{
	if (window->has_holes) {
		protect(window->start, window->usable_end, PROT_NONE);
		window->usable_end = window->start;
		window->has_holes = false;
	}
	fit_window(window, window->start);
}

void clear_pages(word start, word end)
{
	if (end - start > MOST_CLEARED)
		expect(!GATE(SYS_madvise, start, end - start, MADV_DONTNEED));
	else
		zero_bytes(start, end - start);
}

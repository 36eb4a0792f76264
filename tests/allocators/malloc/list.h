/* First fit from a list of free blocks in the order of their addresses. A large block has a mapping of its own. */

static struct header *first_free;

static char *end_of(struct header *header)
{
	return (char *)header + header->size;
}

static struct header *grow(size_t size)
{
	char *start = sbrk(0);
	size_t padding = -(uintptr_t)start % (ON(ALIGNS_TO_8) ? 8 : 16);

	if (sbrk((intptr_t)(padding + size)) == (void *)-1 && !ON(UNCHECKED_SBRK))
		return NULL;
	return (struct header *)(start + padding);
}

static struct header *take_small(size_t size)
{
	struct header **link = &first_free, *header;

	lock();
	while (*link && (*link)->size < size)
		link = &(*link)->next_free;
	header = *link;
	if (!header) {
		header = grow(size);
	} else if (header->size < size + 2 * sizeof(*header)) {
		size = header->size;
		*link = header->next_free;
	} else {
		header->size -= ON(SPLIT_KEEPS_SIZE) ? 0 : size;
		header = (struct header *)(end_of(header) - (ON(SPLIT_KEEPS_SIZE) ? size : 0));
	}
	if (header)
		*header = (struct header){ .size = size };
	unlock();
	return header;
}

static void merge_with_next(struct header *header)
{
	if (header && end_of(header) == (char *)header->next_free) {
		header->size += header->next_free->size;
		header->next_free = header->next_free->next_free;
	}
}

static void give_small(struct header *header)
{
	struct header **link = &first_free, *below = NULL;

	if (!ON(UNLOCKED_FREE))
		lock();
	if (ON(FREE_CLEARS_TOO_MUCH))
		memset(header + 1, 0, header->size + 8);
	for (; *link && *link < header; link = &below->next_free)
		below = *link;
	header->next_free = *link;
	*link = header;
	merge_with_next(header);
	merge_with_next(below);
	if (!ON(UNLOCKED_FREE))
		unlock();
}

static struct header *take_large(size_t size)
{
	struct header *header = map(size, 0);

	if (header)
		*header = (struct header){ .size = size, .is_mapped = 1 };
	return header;
}

static void give_large(struct header *header)
{
	munmap(header, header->size);
}

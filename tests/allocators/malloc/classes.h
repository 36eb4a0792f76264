/*
 * Blocks in powers of two, cut from chunks, with a block of each class kept by each thread. The last large mapping
 * is kept too. The first chunk may be static, or the constructor may reserve far more than a test may use.
 */

#define CHUNK ((size_t)1 << 20)
#define RESERVED ((size_t)16 << 30)
#define CLASSES 18

static struct header *free_blocks[CLASSES], *kept_mapping;
static __thread __attribute__((tls_model("initial-exec"))) struct header *own_blocks[CLASSES];
static char static_chunk[CHUNK] __attribute__((aligned(16)));
static char *unused = static_chunk;
static size_t unused_bytes = ON(STATIC_CHUNK) ? CHUNK : 0;

__attribute__((constructor)) static void reserve(void)
{
	char *pages = ON(RESERVES) ? map(RESERVED, MAP_NORESERVE) : NULL;

	if (pages) {
		unused = pages;
		unused_bytes = RESERVED;
	}
}

static int class_of(size_t size)
{
	return 64 - __builtin_clzl(size - 1);
}

/* Reserves twice the room, gives back what lies around an aligned chunk, and maps that anew. */
static char *aligned_chunk(void)
{
	char *wide = mmap(NULL, 2 * CHUNK, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (wide == MAP_FAILED)
		return NULL;
	size_t front = -(uintptr_t)wide % CHUNK;

	munmap(wide, front);
	munmap(wide + front + CHUNK, CHUNK - front);
	for (char *half = wide + front; half < wide + front + CHUNK; half += CHUNK / 2)
		if (mmap(half, CHUNK / 2, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != half)
			return NULL;
	return wide + front;
}

static struct header *cut(size_t size)
{
	if (unused_bytes < size) {
		char *chunk = ON(ALIGNS_CHUNKS) ? aligned_chunk() : map(CHUNK, 0);

		if (!chunk)
			return NULL;
		unused = chunk;
		unused_bytes = CHUNK;
	}
	unused += size;
	unused_bytes -= size;
	return (struct header *)(unused - size);
}

static struct header *take_small(size_t size)
{
	int class = class_of(size);
	struct header *header = own_blocks[class];

	own_blocks[class] = NULL;
	if (!header) {
		lock();
		header = free_blocks[class];
		if (header)
			free_blocks[class] = header->next_free;
		else
			header = cut((size_t)1 << class);
		unlock();
	}
	if (header)
		*header = (struct header){ .size = (size_t)1 << class };
	return header;
}

static void give_small(struct header *header)
{
	int class = class_of(header->size);

	if (!own_blocks[class]) {
		own_blocks[class] = header;
		return;
	}
	lock();
	header->next_free = free_blocks[class];
	free_blocks[class] = header;
	unlock();
}

static struct header *take_large(size_t size)
{
	struct header *header = __atomic_exchange_n(&kept_mapping, NULL, __ATOMIC_ACQ_REL);

	if (header && header->size >= size) {
		size = header->size;
		madvise(header, size, MADV_DONTNEED);
	} else {
		if (header)
			munmap(header, header->size);
		header = map(size, 0);
	}
	if (header)
		*header = (struct header){ .size = size, .is_mapped = 1 };
	return header;
}

static void give_large(struct header *header)
{
	header = __atomic_exchange_n(&kept_mapping, header, __ATOMIC_ACQ_REL);
	if (header)
		munmap(header, header->size);
}

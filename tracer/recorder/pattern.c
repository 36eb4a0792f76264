/* Writes the pattern into a block of any size, and reads it back. Of a very large block it takes only samples. */
#include "lines.h"

/* Of a block above DENSE, both ends are looked at, and a little at each stride. */
#define END (16 << 10)
#define STRIDE (1 << 20)
#define CACHE_LINE 64

typedef word __attribute__((vector_size(16), aligned(1), may_alias)) pair;

/* The part of a block that begins at or after `from` and is looked at. */
static struct range span(word size, word from)
{
	if (size <= DENSE || from >= size - END)
		return (struct range){ from, size };
	if (from < END)
		return (struct range){ from, END };
	word next = (from + STRIDE - 1) / STRIDE * STRIDE;

	return next + 64 < size - END ? (struct range){ next, next + 64 } : (struct range){ size - END, size };
}

#define EACH_SPAN(part, size) \
	for (struct range part = span(size, 0); part.start < (size); part = span(size, part.end))

void prefault_block(word address, word size)
{
	if (!SETTINGS->prefaults)
		return;
	EACH_SPAN(part, size)
		if (part.end - part.start >= END)
			prefault(address, part);
}

/* No byte of the pattern is zero, and no two places or blocks look alike. */
INLINE word pattern_word(word seed, word offset)
{
	return (seed + offset / 8 * STAMP_FACTOR) | LOW_BITS;
}

static unsigned char pattern(word seed, word offset)
{
	return (unsigned char)(pattern_word(seed, offset) >> offset % 8 * 8);
}

/* A vector that lies in two of the cache's lines takes twice as long, so a long span goes word by word up to one. */
INLINE bool is_before_lines(word address, word at, word end)
{
	return end - at > 4 * LINE && (address + at) % CACHE_LINE >= 8;
}

void fill_span(word address, struct range part, word seed)
{
	word at = part.start;

	for (; at < part.end && at % 8; at++)
		*(unsigned char *)(address + at) = pattern(seed, at);
	for (; is_before_lines(address, at, part.end); at += 8)
		*(loose_word *)(address + at) = pattern_word(seed, at);
	word end = end_of_lines(at, part.end);

	lines()->fill(address + at, address + end, seed + at / 8 * STAMP_FACTOR);
	at = end;
	for (; at + 8 <= part.end; at += 8)
		*(loose_word *)(address + at) = pattern_word(seed, at);
	for (; at < part.end; at++)
		*(unsigned char *)(address + at) = pattern(seed, at);
}

void fill(word address, word size, word seed)
{
	EACH_SPAN(part, size)
		fill_span(address, part, seed);
}

/* Whether a span holds the pattern throughout. */
bool holds_pattern(word address, struct range part, word seed)
{
	word at = part.start, wrong = 0;

	for (; at < part.end && at % 8; at++)
		wrong |= *(unsigned char *)(address + at) ^ pattern(seed, at);
	for (; is_before_lines(address, at, part.end); at += 8)
		wrong |= *(loose_word *)(address + at) ^ pattern_word(seed, at);
	word end = end_of_lines(at, part.end);

	wrong |= lines()->differ(address + at, address + end, seed + at / 8 * STAMP_FACTOR);
	at = end;
	for (; at + 8 <= part.end; at += 8)
		wrong |= *(loose_word *)(address + at) ^ pattern_word(seed, at);
	for (; at < part.end; at++)
		wrong |= *(unsigned char *)(address + at) ^ pattern(seed, at);
	return !wrong;
}

/* A checksum that depends on position, in the manner of Fletcher's. */
static word checksum(word at, word end)
{
	pair low = { 0 }, high = { 0 }, low_sums = { 0 }, high_sums = { 0 };

	for (; at + 32 <= end; at += 32) {
		low += ((pair *)at)[0];
		high += ((pair *)at)[1];
		low_sums += low;
		high_sums += high;
	}
	pair parts[] = { low, high, low_sums, high_sums };
	word sum = 0;

	for (int index = 0; index < 4; index++) {
		sum = (sum ^ sum >> 29 ^ parts[index][0]) * STAMP_FACTOR;
		sum = (sum ^ sum >> 29 ^ parts[index][1]) * STAMP_FACTOR;
	}
	for (; at + 8 <= end; at += 8)
		sum = (sum ^ sum >> 29 ^ *(loose_word *)at) * STAMP_FACTOR;
	for (; at < end; at++)
		sum = (sum ^ *(unsigned char *)at) * STAMP_FACTOR;
	return sum;
}

word digest(word address, word size)
{
	word sum = 0;

	EACH_SPAN(part, size)
		sum = sum * STAMP_FACTOR + checksum(address + part.start, address + part.end);
	return sum;
}

/* The first byte that is not the pattern's. */
word first_changed(word address, word size, word seed)
{
	if (!seed)
		return UNKNOWN_OFFSET;
	EACH_SPAN(part, size) {
		if (holds_pattern(address, part, seed))
			continue;
		while (part.start + LINE < part.end &&
		       holds_pattern(address, (struct range){ part.start, part.start + LINE }, seed))
			part.start += LINE;
		for (word at = part.start; at < part.end; at++)
			if (*(unsigned char *)(address + at) != pattern(seed, at))
				return at;
	}
	return UNKNOWN_OFFSET;
}

word first_not_zero_in(word address, struct range part)
{
	word at = part.start;

	while (is_before_lines(address, at, part.end) && !*(loose_word *)(address + at))
		at += 8;
	at = lines()->skip_zeroes(address + at, address + end_of_lines(at, part.end)) - address;
	while (at + 8 <= part.end && !*(loose_word *)(address + at))
		at += 8;
	for (; at < part.end; at++)
		if (*(unsigned char *)(address + at))
			return at;
	return UNKNOWN_OFFSET;
}

word first_not_zero(word address, word size)
{
	EACH_SPAN(part, size) {
		word dirty = first_not_zero_in(address, part);

		if (dirty != UNKNOWN_OFFSET)
			return dirty;
	}
	return UNKNOWN_OFFSET;
}

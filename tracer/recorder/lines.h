/* The loops that fill and compare payloads, many bytes at a time. They are most of what a random sequence costs. */
#pragma once

#include "recorder.h"

#define LINE 128
/* Above this size a block is only sampled. */
#define DENSE (320 << 10)
#define LOW_BITS 0x0101010101010101

typedef word __attribute__((aligned(1), may_alias)) loose_word;

/* Each takes whole lines. `first` is the pattern's first word before its low bits are set. */
struct lines {
	void (*fill)(word at, word end, word first);
	bool (*differ)(word at, word end, word first);
	/* Gives the first line that is not all zeroes, or the end. */
	word (*skip_zeroes)(word at, word end);
};

extern const struct lines lines_by_16, lines_by_32, lines_by_64;

/* pattern.c. A range is of offsets into a block. An offset is UNKNOWN_OFFSET if there is no such byte. */
void prefault_block(word address, word size);
void fill_span(word address, struct range part, word seed);
bool holds_pattern(word address, struct range part, word seed);
word digest(word address, word size);
void fill(word address, word size, word seed);
word first_changed(word address, word size, word seed);
word first_not_zero(word address, word size);
word first_not_zero_in(word address, struct range part);

INLINE const struct lines *lines(void)
{
	return SETTINGS->widest_vector == 64 ? &lines_by_64 : SETTINGS->widest_vector == 32 ? &lines_by_32 : &lines_by_16;
}

INLINE word end_of_lines(word at, word end)
{
	return at + (end - at) / LINE * LINE;
}

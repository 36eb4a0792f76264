/* Defines the `struct lines` that is NAMED(lines), with vectors of BYTES and functions that have ATTRIBUTES. */

typedef word __attribute__((vector_size(BYTES), aligned(1), may_alias)) NAMED(vector);
#define VECTOR NAMED(vector)
#define EACH_VECTOR(index) _Pragma("GCC unroll 8") for (word index = 0; index < LINE / BYTES; index++)

ATTRIBUTES INLINE VECTOR NAMED(first_vector)(word first)
{
	static const word steps[] = { 0, 1, 2, 3, 4, 5, 6, 7 };

	return first + *(const VECTOR *)steps * STAMP_FACTOR;
}

ATTRIBUTES INLINE bool NAMED(has_bits)(VECTOR vector)
{
	word any = 0;

	for (word index = 0; index < BYTES / 8; index++)
		any |= vector[index];
	return any;
}

ATTRIBUTES static void NAMED(fill)(word at, word end, word first)
{
	for (VECTOR line = NAMED(first_vector)(first); at < end; at += LINE, line += LINE / 8 * STAMP_FACTOR)
		EACH_VECTOR(index)
			((VECTOR *)at)[index] = (line + index * BYTES / 8 * STAMP_FACTOR) | LOW_BITS;
}

ATTRIBUTES static bool NAMED(differ)(word at, word end, word first)
{
	VECTOR wrong = { 0 };

	for (VECTOR line = NAMED(first_vector)(first); at < end; at += LINE, line += LINE / 8 * STAMP_FACTOR)
		EACH_VECTOR(index)
			wrong |= ((VECTOR *)at)[index] ^ ((line + index * BYTES / 8 * STAMP_FACTOR) | LOW_BITS);
	return NAMED(has_bits)(wrong);
}

ATTRIBUTES static word NAMED(skip_zeroes)(word at, word end)
{
	for (; at < end; at += LINE) {
		VECTOR any = { 0 };

		EACH_VECTOR(index)
			any |= ((VECTOR *)at)[index];
		if (NAMED(has_bits)(any))
			break;
	}
	return at;
}

const struct lines NAMED(lines) = { NAMED(fill), NAMED(differ), NAMED(skip_zeroes) };

#undef VECTOR
#undef EACH_VECTOR
#undef NAMED
#undef BYTES
#undef ATTRIBUTES

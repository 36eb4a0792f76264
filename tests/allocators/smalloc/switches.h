// The build's switches, and the rules that its SPEC_ macro selects.
#pragma once

#include <stddef.h>

// ON(NAME) is a constant: true when built with -DNAME, which expands to "1".
#define ON(name) SPELLED_AS_ONE(name)
#define SPELLED_AS_ONE(text) (sizeof(#text) == sizeof("1"))

#ifndef HEADER
#define HEADER 32
#endif
// The part of HEADER that follows the payload.
#ifndef FOOTER
#define FOOTER 0
#endif

constexpr bool FIRST_FIT = ON(SPEC_FIRST_FIT);
constexpr bool BEST_FIT = ON(SPEC_BEST_FIT) || ON(SPEC_BEST_FIT_HUGE);
constexpr bool BUDDY = ON(SPEC_BUDDY) || ON(SPEC_BUDDY_HUGE);
constexpr bool HUGE_PAGES = ON(SPEC_BEST_FIT_HUGE) || ON(SPEC_BUDDY_HUGE);
constexpr bool MOVING_THRESHOLD = ON(SPEC_BEST_FIT_HUGE) ? !ON(FIXED_THRESHOLD) : ON(MOVES_THRESHOLD);
// The list specs after basic: they split, merge, enlarge the top and map.
constexpr bool RESHAPES = FIRST_FIT || BEST_FIT;

static_assert(ON(SPEC_NAIVE) || ON(SPEC_BASIC) || RESHAPES || BUDDY, "define a SPEC_ macro");

constexpr size_t KIB = 1024;
constexpr size_t MIB = KIB * KIB;

constexpr size_t round_up(size_t size, size_t unit)
{
	return (size + unit - 1) / unit * unit;
}

/* The build's switches, and the rules that its SPEC_ macro selects. */
#pragma once

/* ON(NAME) is a constant: true when built with -DNAME, which expands to "1". */
#define ON(name) SPELLED_AS_ONE(name)
#define SPELLED_AS_ONE(text) (sizeof(#text) == sizeof("1"))

#define BOUNDED ON(SPEC_BOUNDED_BUDDY)
#define THREADED (ON(SPEC_THREADS) || ON(SPEC_CONCURRENT))

_Static_assert(ON(SPEC_FIRST_FIT) || ON(SPEC_BEST_FIT) || ON(SPEC_BUDDY) || BOUNDED || THREADED,
	       "define a SPEC_ macro");

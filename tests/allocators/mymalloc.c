/*
 * An allocator for each mymalloc spec, to test the checker with.
 *
 * -DSPEC_FIRST_FIT and the like choose the spec. Every other switch, tested
 * with ON(), takes another reading of an open rule or plants one fault;
 * mymalloc.toml says which.
 */
#if defined(SPEC_BUDDY) || defined(SPEC_BOUNDED_BUDDY)
#include "mymalloc/buddy.h"
#else
#include "mymalloc/linear.h"
#endif

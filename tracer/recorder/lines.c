/* The same loops twice: with the vectors that every processor has, and with wider ones. */
#include "lines.h"

#define NAMED(name) narrow_##name
#define BYTES 16
#define ATTRIBUTES
#include "lines_of_width.h"

#define NAMED(name) wide_##name
#define BYTES 32
#define ATTRIBUTES WITH_WIDE_VECTORS
#include "lines_of_width.h"

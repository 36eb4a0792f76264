/* The same loops three times: with the vectors that every processor has, and with wider ones. */
#include "lines.h"

#define NAMED(name) name##_by_16
#define BYTES 16
#define ATTRIBUTES
#include "lines_of_width.h"

#define NAMED(name) name##_by_32
#define BYTES 32
#define ATTRIBUTES WITH_VECTORS_OF_32
#include "lines_of_width.h"

#define NAMED(name) name##_by_64
#define BYTES 64
#define ATTRIBUTES WITH_VECTORS_OF_64
#include "lines_of_width.h"

/* The interface of libosmem.so. */
#pragma once

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "printf.h"

void *os_malloc(size_t size);
void *os_calloc(size_t nmemb, size_t size);
void *os_realloc(void *ptr, size_t size);
void os_free(void *ptr);

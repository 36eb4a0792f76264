/*
 * What every snippet may use. A snippet is an ordinary C program: link it
 * with an allocator and it runs alone. Under brkcheck, each allocator call is
 * also logged, and each new block is filled and watched.
 */
#pragma once

#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define KIB ((size_t)1024)
#define MIB (KIB * KIB)
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* A number from the spec's [rules], or `alone` when run without brkcheck. */
#ifdef BRKCHECK
size_t recorder_rule(const char *name);
#define RULE(name, alone) recorder_rule(#name)
#else
#define RULE(name, alone) ((size_t)(alone))
#endif

/* Fails the test, for the few rules that a log cannot show. */
#define CHECK(holds, rule)                                                \
	do {                                                              \
		if (!(holds)) {                                           \
			fprintf(stderr, "line %d: %s\n", __LINE__, rule); \
			exit(6);                                          \
		}                                                         \
	} while (0)

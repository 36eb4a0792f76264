/* The requests of the lab's auto tester, for snippets that replay them. */
#pragma once

#include "snippet.h"

/* The first tenth of the steps allocate. After that, 55 in 100 do. */
static void run_tester(unsigned seed, int steps)
{
	struct {
		void *block;
		int size;
	} live[steps];
	int count = 0;

	srand(seed);
	for (int step = 0; step < steps; step++) {
		if (step < steps / 10 || rand() % 100 < 55) {
			live[count].size = 4 * (10 + rand() % 90);
			live[count].block = mymalloc(live[count].size);
			if (live[count].block)
				count++;
		} else if (count > 0) {
			int chosen = rand() % count;

			myfree(live[chosen].block, live[chosen].size);
			count--;
			for (int i = chosen; i < count; i++)
				live[i] = live[i + 1];
		}
	}
}

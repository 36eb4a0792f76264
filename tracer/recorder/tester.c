/*
 * The mymalloc lab's testers. Their requests and their text are the lab's, so
 * that the output can be compared with its samples. Calls are not logged.
 */
#include "recorder.h"
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_THREADS 64

/* The live blocks of one tester. A block of n ints holds n in each. */
struct table {
	struct held {
		int *ints, n;
	} *slots;
	int live, room;
};

static bool debug;
static int requests;

static word call(enum role role, word a, word b, word c)
{
	if (!SETTINGS->functions[role]) {
		emit(RECORD_MISSING, role, 0, 0, 0);
		exit(1);
	}
	return SETTINGS->functions[role](a, b, c);
}

static int argument(const char *name)
{
	return (int)recorder_rule(name);
}

static int *take(struct table *table, int n)
{
	int *ints = (int *)call(ROLE_MALLOC, (word)n * sizeof(int), 0, 0);

	if (!ints)
		return NULL;
	if (table->live == table->room) {
		table->slots = realloc(table->slots, (size_t)(2 * table->room + 16) * sizeof(*table->slots));
		if (!table->slots)
			abort();
		for (int room = 2 * table->room + 16; table->room < room;)
			table->slots[table->room++] = (struct held){ 0 };
	}
	for (int index = 0; index < n; index++)
		ints[index] = n;
	table->slots[table->live++] = (struct held){ ints, n };
	return ints;
}

static void drop(struct table *table, int slot)
{
	struct held held = table->slots[slot];

	for (int index = 0; index < held.n; index++)
		if (held.ints[index] != held.n) {
			printf("Memory corruption detected!\n");
			printf("Memory region at [%p] should have %d magic values\n", (void *)held.ints, held.n);
			recorder_exit(1);
		}
	call(ROLE_FREE, (word)held.ints, (word)held.n * sizeof(int), 0);
	for (table->live--; slot < table->live; slot++)
		table->slots[slot] = table->slots[slot + 1];
}

static void print_table(const struct table *table)
{
	for (int slot = 0; slot < table->live; slot++)
		printf("%4d | Addr %8p | nInt %d\n", slot, (void *)table->slots[slot].ints, table->slots[slot].n);
}

static void make_requests(void)
{
	struct table table = { 0 };

	for (int step = 0; step < requests; step++) {
		bool opening = step < requests / 10;

		if (opening || rand() % 100 < 55) {
			int n = 10 + rand() % 90;

			if (debug)
				printf("A: %d integers\n", n);
			if (!take(&table, n) && opening)
				continue;
		} else if (table.live > 0) {
			int slot = rand() % table.live;

			if (debug)
				printf("F: %p [S=%d, R=%d]\n", (void *)table.slots[slot].ints, table.live, slot);
			drop(&table, slot);
		}
		if (debug) {
			print_table(&table);
			call(ROLE_PRINT_LAYOUT, 0, 0, 0);
		}
	}
	if (debug)
		printf("*Tester Done. Cleaning up!\n");
}

static void *run_thread(void *unused)
{
	printf("Tester Thread[%ld] with [%d] requests\n", (long)pthread_self(), requests);
	make_requests();
	printf("Tester Thread[%ld] done!\n", (long)pthread_self());
	return unused;
}

static void run_threads(int count)
{
	pthread_t threads[MAX_THREADS];
	int started = 0;

	while (started < count && started < MAX_THREADS && !pthread_create(&threads[started], NULL, run_thread, NULL))
		started++;
	while (started > 0)
		pthread_join(threads[--started], NULL);
}

static bool set_up(void)
{
	return (int)call(ROLE_SETUP, (word)argument("heap"), (word)argument("min"), (word)argument("max"));
}

static void print_sizes(void)
{
	if (argument("bounded"))
		printf("MinPartSize %d, MaxPartSize %d, ", argument("min"), argument("max"));
}

static int run_automatic(void)
{
	bool threaded = argument("threaded");

	requests = argument("requests");
	if (debug) {
		printf("Seed %d, heap size %d, ", argument("seed"), argument("heap"));
		print_sizes();
		printf(threaded ? "#Req %d, #Thread %d\n" : "#Req %d\n", requests, argument("threads"));
	}
	srand((unsigned)argument("seed"));
	if (!set_up())
		return 1;
	if (debug)
		call(ROLE_PRINT_LAYOUT, 0, 0, 0);
	if (threaded)
		run_threads(argument("threads"));
	else
		make_requests();
	if (debug)
		call(ROLE_PRINT_HEAP, 0, 0, 0);
	call(ROLE_PRINT_LAYOUT, 0, 0, 0);
	if (!threaded) {
		call(ROLE_PRINT_STATISTICS, 0, 0, 0);
		return 0;
	}
	bool safe = SETTINGS->functions[ROLE_DETECTOR_FLAG] && *(int *)SETTINGS->functions[ROLE_DETECTOR_FLAG] == 1;

	printf(safe ? "** Memory operation is thread-safe\n" : "** FAILED: Memory operation is NOT thread-safe\n");
	return !safe && argument("overlap_fails");
}

/* The end of the input reads as 0, which is the choice to exit. */
static int read_number(void)
{
	int number;

	fflush(stdout);
	return scanf("%d", &number) == 1 ? number : 0;
}

static void allocate_by_hand(struct table *table)
{
	int n = read_number();

	printf("A: %d integers = %d bytes\n", n, (int)((unsigned)n * sizeof(int)));
	int *ints = take(table, n);

	if (ints)
		printf("A: Allocated at [%p], request idx [%d]\n", (void *)ints, table->live - 1);
	else
		printf("A: FAILED\n");
}

static void free_by_hand(struct table *table)
{
	printf("Existing partitions:\n");
	print_table(table);
	printf("Free partition <idx> = ");
	int slot = read_number();
	struct held held = slot >= 0 && slot < table->room ? table->slots[slot] : (struct held){ 0 };

	printf("F: %p [S=%ld]\n", (void *)held.ints, (long)held.n * (long)sizeof(int));
	if (slot >= 0 && slot < table->live)
		drop(table, slot);
}

static int run_manual(void)
{
	struct table table = { 0 };
	int choice;

	printf("Heap size %d, ", argument("heap"));
	print_sizes();
	printf(argument("bounded") ? "Action Partitions %d\n" : "#Req %d\n", argument("slots"));
	if (!set_up()) {
		printf("Heap setup failed. Exiting.\n");
		return 1;
	}
	do {
		printf("\n********* Menu *********\n"
		       "Allocate= 1 <nInt>  | Deallocate = 2        |\n"
		       "Print Heap Meta = 3 | Print Heap Stat = 4 |\n"
		       "Print Entire Heap = 5 | Exit = 0\n"
		       "Your Choice => ");
		choice = read_number();
		if (choice == 1)
			allocate_by_hand(&table);
		else if (choice == 2)
			free_by_hand(&table);
		else if (choice >= 3 && choice <= 5)
			call(ROLE_PRINT_LAYOUT + choice - 3, 0, 0, 0);
	} while (choice != 0);
	printf("*Testing Done. Cleaning up!\n");
	call(ROLE_PRINT_LAYOUT, 0, 0, 0);
	call(ROLE_PRINT_STATISTICS, 0, 0, 0);
	return 0;
}

int run_tester(void)
{
	/* Whole lines, so that a crash loses none of them. */
	setvbuf(stdout, NULL, _IOLBF, 0);
	debug = argument("debug");
	return argument("manual") ? run_manual() : run_automatic();
}

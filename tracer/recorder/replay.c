/* A replay's steps, and the run that times them with no check. */
#include "replay.h"
#include <sys/mman.h>
#include <sys/resource.h>
#include <time.h>

/* A heap that can be emptied is timed again while it is warm, as the malloc lab does: until this much time has gone. */
#define NANOSECONDS_FOR_ONE_LAP 500000000
#define NANOSECONDS_FOR_MORE_LAPS 10000000
#define MOST_LAPS 10
/* Each half of a process's time is cut to whole microseconds. */
#define ROUNDING_NANOSECONDS 2000

const struct replay_step *replay_fetch(word first, word *count)
{
	static word at_hand = ~(word)0;

	if (at_hand != first)
		ring_bell(BELL_STEPS, first);
	at_hand = first;
	*count = TERM(STEPS) - first < CHUNK_STEPS ? TERM(STEPS) - first : CHUNK_STEPS;
	return (const struct replay_step *)(RING + WORD_CHUNK);
}

void *replay_table(word bytes)
{
	long table = raw_syscall6(SYS_mmap, 0, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	/* The checker can tell, since no step has been asked for. */
	if (table < 0)
		recorder_exit(0);
	return (void *)table;
}

void replay_restart(void)
{
	if (!start_allocator())
		raw_syscall(SYS_exit_group, STATUS_INIT_FAILED, 0, 0);
}

static word wall_time(void)
{
	struct timespec now = { 0 };

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ul + now.tv_nsec;
}

static word processor_time(void)
{
	struct rusage used = { 0 };

	raw_syscall(SYS_getrusage, RUSAGE_SELF, (word)&used, 0);
	word seconds = used.ru_utime.tv_sec + used.ru_stime.tv_sec;

	return (seconds * 1000000 + used.ru_utime.tv_usec + used.ru_stime.tv_usec) * 1000;
}

/* The wall clock is finer, but it also runs while another process has the processor. */
static word time_chunk(const struct replay_step *steps, word first, word count, word *blocks)
{
	for (word index = 0; index < count; index++)
		(void)*(const volatile word *)&steps[index].size;
	word used = processor_time(), passed = wall_time();

	for (word index = 0; index < count; index++) {
		const struct replay_step *step = &steps[index];

		blocks[step->slot] = replay_call(step, first + index, blocks[step->slot], step->size);
	}
	passed = wall_time() - passed;
	used = processor_time() - used;
	return used && used + ROUNDING_NANOSECONDS < passed ? used : passed;
}

static word time_lap(word *blocks)
{
	word time = 0;

	for (word slot = 0; slot < TERM(SLOTS); slot++)
		blocks[slot] = 0;
	for (word first = 0, count; first < TERM(STEPS); first += count) {
		const struct replay_step *steps = replay_fetch(first, &count);

		in_call = true;
		time += time_chunk(steps, first, count, blocks);
		in_call = false;
	}
	RING[WORD_REPLAY_PROGRESS] = 2 * TERM(STEPS);
	emit(RECORD_LAP, 0, time, 0, 0);
	return time;
}

static void replay_timed(void)
{
	word *blocks = replay_table(TERM(SLOTS) * sizeof(word));
	word time = time_lap(blocks);

	for (word laps = 1; TERM(RESTARTS) && laps < MOST_LAPS; laps++) {
		if (time > (laps == 1 ? NANOSECONDS_FOR_ONE_LAP : NANOSECONDS_FOR_MORE_LAPS))
			return;
		replay_restart();
		time += time_lap(blocks);
	}
}

int run_replay(void)
{
	supply_is_silent = true;
	if (TERM(REGION_BYTES))
		record(ROLE_SETUP, TERM(REGION_BYTES), sizeof(word), TERM(REGION_BYTES) / 2, 0, 0);
	if (FLAG(TIMED))
		replay_timed();
	else
		replay_with_checks();
	return 0;
}

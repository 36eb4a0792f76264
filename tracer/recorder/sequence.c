/*
 * Runs a sequence of calls that the tracer wrote into the ring. Steps of lane
 * 0 run in order. A stretch of steps in other lanes runs as one thread a lane.
 */
#include "recorder.h"
#include <pthread.h>
#include <sys/time.h>

#define STACK (256 << 10)
/* A lane that uses this much time on its one call is taken to be spinning. */
#define SPIN_MICROSECONDS 2000

struct step {
	uint32_t role, lane;
	word a, b, c;
};

static const struct step *const steps = (struct step *)(RING + WORD_STEPS);
static word results[MAX_STEPS];
static struct range stretch;

static void run_step(word index)
{
	struct step step = steps[index];

	/* A block is named by one more than the number of the step that made it. */
	if ((step.role == ROLE_FREE || step.role == ROLE_REALLOC) && step.a) {
		word maker = step.a - 1;

		step.a = results[maker];
		/* The lab's myfree exits on NULL. */
		if (!step.a && int_arguments)
			return;
		/* A realloc that failed has left its block where it was. */
		while (!step.a && steps[maker].role == ROLE_REALLOC && steps[maker].a &&
		       (steps[maker].b || !recorder_rule("zero_frees")))
			step.a = results[maker = steps[maker].a - 1];
	}
	results[index] = record(step.role, step.a, step.b, step.c, 0, 0);
}

static void *run_lane(void *lane)
{
	const struct itimerval spin = { .it_value.tv_usec = SPIN_MICROSECONDS }, never = { 0 };
	bool timed = FLAG(SCHEDULED) && (word)lane > 1;

	/* A schedule has two steps, and lane 1's is the first. */
	if (FLAG(SCHEDULED))
		ring_bell(timed ? BELL_SECOND_WAITS : BELL_FIRST_WAITS, (word)functions[steps[stretch.start].role]);
	if (timed)
		raw_syscall(SYS_setitimer, ITIMER_PROF, (word)&spin, 0);
	for (word index = stretch.start; index < stretch.end; index++)
		if (steps[index].lane == (word)lane)
			run_step(index);
	if (timed)
		raw_syscall(SYS_setitimer, ITIMER_PROF, (word)&never, 0);
	if (FLAG(SCHEDULED))
		ring_bell(BELL_LANE_DONE, 0);
	return NULL;
}

/* Lane 1 is this thread. Gives whether the others could start. */
static bool run_lanes(word lanes)
{
	static char stacks[MAX_LANES + 1][STACK] __attribute__((aligned(4096)));
	pthread_t threads[MAX_LANES + 1];
	pthread_attr_t attributes;

	lanes_running = true;
	pthread_attr_init(&attributes);
	for (word lane = 2; lane <= lanes; lane++) {
		pthread_attr_setstack(&attributes, stacks[lane], STACK);
		if (pthread_create(&threads[lane], &attributes, run_lane, (void *)lane))
			return false;
	}
	run_lane((void *)1);
	for (word lane = 2; lane <= lanes; lane++)
		pthread_join(threads[lane], NULL);
	lanes_running = false;
	return true;
}

int run_sequence(word length)
{
	for (word index = 0; index < length;) {
		word lanes = 0;

		for (stretch.start = index; index < length && steps[index].lane; index++)
			lanes = steps[index].lane > lanes ? steps[index].lane : lanes;
		stretch.end = index;
		if (lanes && !run_lanes(lanes))
			return 1;
		if (!lanes)
			run_step(index++);
	}
	return 0;
}

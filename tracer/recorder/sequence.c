/*
 * Runs a sequence of calls that the tracer wrote into the ring. Steps of lane
 * 0 run in order. A stretch of steps in other lanes runs as one thread a lane.
 */
#include "recorder.h"
#include <pthread.h>
#include <sys/time.h>

/* It also holds the allocator's thread-local storage. */
#define STACK (2 << 20)
/* A lane that uses this much time on its one call is taken to be spinning. */
#define SPIN_MICROSECONDS 2000
/* Some tens of microseconds. */
#define TURNS_FOR_COMPANY 100000

static const struct step *steps;
static word results[MAX_STEPS];
static struct range stretch;
static char not_the_heap[512] __attribute__((aligned(256)));

/* A block is named by one more than the number of the step that made it. */
static word block_named(word name)
{
	const struct step *maker = &steps[name - 1];

	/* A realloc that failed has left its block where it was. */
	while (!results[name - 1] && maker->role == ROLE_REALLOC && maker->a && (maker->b || !SETTINGS->zero_frees)) {
		name = maker->a;
		maker = &steps[name - 1];
	}
	return results[name - 1];
}

static void run_step(word index)
{
	struct step step = steps[index];

	if ((step.role == ROLE_FREE || step.role == ROLE_REALLOC || step.role == ROLE_USABLE_SIZE) && step.a) {
		step.a = block_named(step.a);
		/* The lab's myfree exits on NULL. */
		if (!step.a && SETTINGS->int_arguments)
			return;
	}
	/* A stray free has an offset: into its block, or else into memory that is not the allocator's. */
	if (step.role == ROLE_FREE && step.c)
		step.a = (step.a ? step.a : (word)not_the_heap) + step.c;
	results[index] = record(step.role, step.a, step.b, step.c, 0, 0);
}

/*
 * Left alone, a lane would finish before the next had started. So every other arrival waits a moment for one
 * more, and the two make their calls together.
 */
static void wait_for_company(void)
{
	static word arrivals;
	word mine = __atomic_add_fetch(&arrivals, 1, __ATOMIC_RELAXED);

	if (mine % 2 == 0)
		return;
	for (word turn = 0; turn < TURNS_FOR_COMPANY; turn++)
		if (__atomic_load_n(&arrivals, __ATOMIC_RELAXED) != mine)
			return;
	__atomic_compare_exchange_n(&arrivals, &mine, mine + 1, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}

static void *run_lane(void *lane)
{
	const struct itimerval spin = { .it_value.tv_usec = SPIN_MICROSECONDS }, never = { 0 };
	bool timed = FLAG(SCHEDULED) && (word)lane > 1;

	/* A schedule has two steps, and lane 1's is the first. */
	if (FLAG(SCHEDULED))
		ring_bell(timed ? BELL_SECOND_WAITS : BELL_FIRST_WAITS, (word)SETTINGS->functions[steps[stretch.start].role]);
	if (timed)
		raw_syscall(SYS_setitimer, ITIMER_PROF, (word)&spin, 0);
	for (word index = stretch.start; index < stretch.end; index++) {
		if (steps[index].lane != (word)lane)
			continue;
		if (!FLAG(SCHEDULED))
			wait_for_company();
		run_step(index);
	}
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

int run_sequence(const struct step *first, word length)
{
	steps = first;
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

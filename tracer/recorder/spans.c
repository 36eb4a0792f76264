#include "spans.h"

/* Gives the new root: the span that starts at this address, or else a neighbour of that place. */
static struct span *splay(struct span *root, word at)
{
	struct span *lower = NULL, *upper = NULL, **lower_end = &lower, **upper_end = &upper;

	while (root && at != root->start) {
		struct span *child = at < root->start ? root->below : root->above;

		if (!child)
			break;
		if (at < root->start) {
			if (at < child->start && child->below) {
				root->below = child->above;
				child->above = root;
				root = child;
			}
			*upper_end = root;
			upper_end = &root->below;
			root = root->below;
		} else {
			if (at > child->start && child->above) {
				root->above = child->below;
				child->below = root;
				root = child;
			}
			*lower_end = root;
			lower_end = &root->above;
			root = root->above;
		}
	}
	if (root) {
		*lower_end = root->below;
		*upper_end = root->above;
		root->below = lower;
		root->above = upper;
	}
	return root;
}

struct span *spans_find(struct span **set, word start, word end)
{
	struct span *last = *set = splay(*set, end - 1);

	if (last && last->start >= end)
		last = (*set)->below = splay(last->below, end - 1);
	return last && last->end > start ? last : NULL;
}

void spans_add(struct span **set, struct span *span)
{
	struct span *next_to = splay(*set, span->start);

	span->below = span->above = NULL;
	if (next_to && next_to->start < span->start) {
		span->below = next_to;
		span->above = next_to->above;
		next_to->above = NULL;
	} else if (next_to) {
		span->above = next_to;
		span->below = next_to->below;
		next_to->below = NULL;
	}
	*set = span;
}

void spans_remove(struct span **set, struct span *span)
{
	splay(*set, span->start);
	*set = splay(span->below, span->start);
	if (*set)
		(*set)->above = span->above;
	else
		*set = span->above;
}

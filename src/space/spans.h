/* Runs of rows in order of time, and which of them are one another but for a shift in time. */
#ifndef OK_SPACE_SPANS_H
#define OK_SPACE_SPANS_H

#include "space/geometry.h"

/* Times that differ by less, in days, are one. */
#define OK_SAME_TIME 1e-7

typedef struct {
    int64_t first, count;
    int64_t lead; /* how many of its first rows are only conditioned on */
} ok_span;

typedef struct {
    int64_t count;
    ok_span *items;
} ok_spans;

/* One span for each time. It has no items if memory ran out. */
ok_spans ok_spans_by_time(ok_pool *pool, const double *time, int64_t rows);

/* The first of the times with the most rows. */
ok_span ok_spans_fullest(const double *time, int64_t rows);

/* The rows of the spans from `from` up to `to`, as far as those exist. */
ok_span ok_spans_join(const ok_spans *spans, int64_t from, int64_t to);

/* The number of spans by time that lie before a time. */
int64_t ok_spans_before(const ok_spans *spans, const double *time, double at);

/* The span by time that lies at a time, or -1. */
int64_t ok_spans_find(const ok_spans *spans, const double *time, double at);

/* The gap in time that tells of the dependence between rows in order of time: their least gap if
 * they are regular; else the mean gap at a site, or a thirtieth of their span if no site is seen
 * often. */
double ok_typical_step(const double *time, const int64_t *site, int64_t rows, double least_gap);

/* What makes a layout: the points, and perhaps `width` covariates for each. */
typedef struct {
    const ok_points *points;
    const double *covariates;
    int width;
} ok_rows;

bool ok_same_layout(const ok_rows *rows, ok_span a, ok_span b);

/* Spans in classes of one layout. Class c has the spans from members[starts[c]] on. */
typedef struct {
    int64_t count;
    int64_t *starts, *members;
} ok_layouts;

/* Classes and their members are in order of time. With no `rows`, each span is alone. */
ok_status ok_find_layouts(ok_pool *pool, const ok_rows *rows, const ok_spans *spans,
                          ok_layouts *layouts);

#endif

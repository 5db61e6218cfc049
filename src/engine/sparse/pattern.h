/* Which pairs of points lie within a radius: some rows of an upper triangle, in compressed form.
 * Rows and columns are positions along the index's curve. */
#ifndef OK_ENGINE_SPARSE_PATTERN_H
#define OK_ENGINE_SPARSE_PATTERN_H

#include "model/model.h"
#include "space/index.h"

/* The pairs within the radius; with `flags`, of flagged points alone; with a `model`, only those
 * within this share of its support. */
typedef struct {
    double radius;
    const bool *flags;
    const ok_model *model;
    double share;
} ok_reach;

/* Finds a row's columns from the diagonal on, and returns their number. */
int64_t ok_reach_row(const ok_reach *reach, const ok_index *index, int64_t row, int32_t *found);

/* Keeps those of some columns that the flags and the model allow; `kept` may be NULL, or the
 * columns themselves. */
int64_t ok_reach_keep(const ok_reach *reach, const ok_index *index, int64_t row, int64_t count,
                      const int32_t *columns, int32_t *kept);

/* The entries in some rows, from a sample of them. */
double ok_reach_estimate(const ok_reach *reach, const ok_index *index, int64_t first, int64_t end,
                         int32_t *found);

typedef struct {
    ok_pool pool;
    double radius;
    int64_t first, end; /* the rows */
    int32_t *starts;    /* of each row in `columns`, and the end of the last */
    int32_t *columns;   /* rising in each row, from the diagonal on */
    int64_t widest;
} ok_pattern;

/* Not collective. Refuses more entries than
 * 32 bits can count, or than `room` bytes hold with their values. */
ok_status ok_pattern_find(ok_pattern *pattern, const ok_index *index, int64_t first, int64_t end,
                          const ok_reach *reach, double room);

static inline int64_t ok_pattern_size(const ok_pattern *pattern)
{
    return pattern->starts[pattern->end - pattern->first];
}

/* The columns of a row, and their number. */
static inline const int32_t *ok_pattern_row(const ok_pattern *pattern, int64_t row, int64_t *count)
{
    const int32_t *starts = pattern->starts + (row - pattern->first);
    *count = starts[1] - starts[0];
    return pattern->columns + starts[0];
}

/* The bytes of an entry: here, in PETSc's matrix, and in MUMPS's input. */
#define OK_ENTRY_BYTES 32.0

ok_status ok_refuse_entries(double entries);

#endif

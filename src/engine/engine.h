/* The engine seam. An engine holds the covariance matrix S of some points, nugget included, across
 * the ranks of one group. Inference is written once against these operations.
 *
 * All operations are collective and give every rank the same status. Vectors have one entry a
 * point, lie one after another, and are whole on every rank. */
#ifndef OK_ENGINE_ENGINE_H
#define OK_ENGINE_ENGINE_H

#include "base/group.h"
#include "model/kernel.h"

typedef struct ok_engine ok_engine;
typedef struct ok_engine_kind ok_engine_kind;

/* Zero leaves a setting to the engine. */
typedef struct {
    const ok_engine_kind *kind;
    int grid_rows, grid_columns, block; /* dense: the process grid and the side of a tile */
    int64_t parts;                      /* blocks: the number of diagonal blocks */
    double targets;                     /* how many will be kriged, for the prediction of memory */
} ok_engine_options;

typedef struct {
    double bytes;    /* of the largest rank */
    double nonzeros; /* in both triangles; NaN if a fit is yet to find the support */
} ok_engine_size;

/* For an engine that takes a trace as a difference. */
typedef struct {
    double unit;     /* the change in the parameter that changes S by about its own size */
    double rounding; /* the error of log|S| */
} ok_trace_scales;

struct ok_engine_kind {
    const char *name;
    bool exact, needs_support;

    /* It solves by iteration, so it has no determinant, traces or variances. */
    bool means_only;
    const ok_engine_kind *without_factor; /* such a form of this engine, or NULL */

    /* Optional: ends the engine's library, once, before MPI ends. */
    void (*finish)(void);

    /* Not collective. Predicts the size, and refuses one that cannot work. */
    ok_status (*size)(const ok_engine_options *, const ok_points *, const ok_model *, int ranks,
                      ok_engine_size *);

    ok_status (*open)(ok_engine *);
    void (*close)(ok_engine *);

    /* Builds and factors S at the kernel's model. `log_det` is NaN if S is not positive definite.
     */
    ok_status (*factor)(ok_engine *, double *log_det);

    /* After factor: replaces the vectors v by S^-1 v. */
    ok_status (*solve)(ok_engine *, int count, double *vectors);

    /* After factor: for this rank's own targets, at most `panel` and perhaps none, with k the
     * covariances from a target to the points, gives k'S^-1 k and the column-major k'V. */
    ok_status (*krige)(ok_engine *, const ok_points *targets, int count, const double *vectors,
                       double *products, double *explained);

    /* After factor, which it may use up: the diagonal of S^-1. */
    ok_status (*inverse_diagonal)(ok_engine *, double *diagonal);

    /* After factor, which it uses up but for further traces: tr(S^-1 dS), for the derivative dS by
     * parameter k. */
    ok_status (*trace)(ok_engine *, int k, ok_trace_scales, double *trace);

    /* After factor: the products dS v, for a parameter other than the nugget. With OK_COVARIANCE,
     * the products of S without its nugget. */
    void (*slope_times)(ok_engine *, int k, int count, const double *vectors, double *products);

    /* The share of the entries of S that lie inside the model's support. */
    double (*nonzero_share)(ok_engine *);
};

struct ok_engine {
    ok_engine_options options;
    const ok_engine_kind *kind;
    ok_group group;
    ok_points points; /* borrowed */
    ok_kernel *kernel;
    int64_t panel;
    int factorizations, analyses; /* counts; an analysis is that of a sparse pattern */
    void *state;
    ok_pool pool;
};

/* The names that a job may give, from "auto" on. */
extern const char *const ok_engine_names[];

/* The choice never depends on the number of ranks. */
ok_status ok_engine_choose(const char *name, const ok_model *model, const ok_engine_kind **kind);

/* Collective over all ranks that used an engine; before MPI ends. */
void ok_engines_finish(void);

/* Block-diagonal, with the points cut into `parts` runs as ok_part_start does. It is the cheap
 * approximation from which a fit starts, and can do no more than that needs. */
extern const ok_engine_kind ok_blocks_engine;

/* Not collective. The engine's size, with the memory of the program itself. */
ok_status ok_engine_predict(const ok_engine_options *options, const ok_points *points,
                            const ok_model *model, int ranks, ok_engine_size *size);

/* Collective. Refuses a matrix that does not fit, before it is allocated. `ranks` share it, and
 * each has as much memory as a rank of `group`. */
ok_status ok_engine_check_memory(const ok_engine_options *options, const ok_points *points,
                                 const ok_model *model, int ranks, ok_group group);

/* Collective. The caller closes the engine, after a failure too. */
ok_status ok_engine_open(ok_engine *engine, const ok_engine_options *options, ok_group group,
                         const ok_points *points, const ok_model *model);
void ok_engine_close(ok_engine *engine);

/* A squared pivot below this share of the diagonal is lost in the rounding of the entries, so the
 * matrix counts as not positive definite. */
#define OK_LEAST_PIVOT 1e-13

#endif

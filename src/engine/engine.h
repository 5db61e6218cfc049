/* The engine seam. An engine holds the covariance matrix S of some points, nugget included, across
 * the ranks of one group. Inference is written once against these operations.
 *
 * All operations are collective and give every rank the same status. Vectors have one entry a
 * point, lie one after another, and are whole on every rank. */
#ifndef OK_ENGINE_ENGINE_H
#define OK_ENGINE_ENGINE_H

#include "base/group.h"
#include "base/text.h"
#include "engine/score.h"
#include "model/kernel.h"
#include "model/varying.h"

typedef struct ok_engine_kind ok_engine_kind;

/* Zero leaves a setting to the engine. */
typedef struct {
    const ok_engine_kind *kind;
    int grid_rows, grid_columns, block; /* dense: the process grid and the side of a tile */
    bool no_kronecker; /* dense: the whole matrix even of a separable model on a full table */
    bool automatic;    /* rings then passes on points that it cannot serve, as of a later sample */
    bool no_band;      /* sparse: MUMPS even for a narrow band */
    int64_t time_block,
        condition_on; /* in times; with them, the engine serves one block after another */
    int groups;       /* of ranks, where there are several matrices */
    int64_t neighbours, prediction_neighbours; /* vecchia */
    double pace;     /* vecchia: the distance that a day is worth; by default the first model's */
    double left_out; /* the share of the points that a fold leaves out */
    int64_t parts;   /* blocks: the number of diagonal blocks */
    ok_schedule varying; /* the spatial parameters of a varying model */
    double targets;      /* how many will be kriged, for the prediction of memory */
} ok_engine_options;

typedef struct {
    double bytes;    /* of the largest rank */
    double nonzeros; /* in both triangles; NaN if a fit is yet to find the support */

    /* Time, as the flops that one rank's dgemm does in it: of an evaluation, of a score and what
     * each parameter adds to it, of the inverse's diagonal, and of kriging one target. */
    double evaluation, score, slope, inverse, target;
} ok_engine_size;

/* The time of one entry of a tile, in those flops. */
double ok_entry_cost(const ok_model *model);

/* Vectors v, and S^-1 v. */
typedef struct {
    int count;
    const double *plain, *solved;
} ok_columns;

struct ok_engine_kind {
    const char *name;
    bool exact, needs_support;

    /* It solves by iteration, so it has no determinant, traces or variances. */
    bool means_only;
    const ok_engine_kind *without_factor; /* such a form of this engine, or NULL */

    /* Optional, and not collective. Refuses what it cannot serve, with the reason alone. `nearly`
     * is set if that is worth telling a user who did not ask for this engine. */
    ok_status (*serves)(const ok_engine_options *, const ok_points *, const ok_model *,
                        bool *nearly);

    /* Optional: starts the engine's library on all ranks. */
    ok_status (*start)(ok_group);

    /* Not collective. Predicts the size, and refuses one that cannot work. */
    ok_status (*size)(const ok_engine_options *, const ok_points *, const ok_model *, int ranks,
                      ok_engine_size *);

    ok_status (*open)(ok_engine *);
    void (*close)(ok_engine *);

    /* Factors S at the kernel's model, and replaces the vectors v by S^-1 v. `log_det` is NaN if S
     * is not positive definite. The four operations below need this one first. */
    ok_status (*evaluate)(ok_engine *, int count, double *vectors, double *log_det);

    /* Adds the derivatives of the log-likelihood to the score. It uses up the factor. */
    ok_status (*score)(ok_engine *, const ok_score_request *, ok_score *);

    /* If it is there, kriging needs it after each evaluation: every rank gives the same targets, or
     * an even sample of them. */
    ok_status (*foresee)(ok_engine *, const ok_points *targets);

    /* For this rank's own targets, at most `panel` and perhaps none, with k the covariances from a
     * target to the points, gives k'S^-1 k and the column-major k'S^-1 V. */
    ok_status (*krige)(ok_engine *, const ok_points *targets, ok_columns, double *products,
                       double *explained);

    /* The diagonal of S^-1. It may use up the factor. */
    ok_status (*inverse_diagonal)(ok_engine *, double *diagonal);

    /* The share of the entries of S that lie inside the model's support. */
    double (*nonzero_share)(ok_engine *);

    /* An engine that holds one factor has the next four too, and takes `evaluate` and `score` from
     * score.h, where they are built from these. */
    ok_status (*factor)(ok_engine *, double *log_det);
    ok_status (*solve)(ok_engine *, int count, double *vectors);

    /* tr(S^-1 dS), for the derivative dS by parameter k. It uses up the factor but for further
     * traces. */
    ok_status (*trace)(ok_engine *, int k, ok_trace_scales, double *trace);

    /* The products dS v, for a parameter other than the nugget. With OK_COVARIANCE, the products of
     * S without its nugget. */
    ok_status (*slope_times)(ok_engine *, int k, int count, const double *vectors,
                             double *products);

    /* If the engine `has_root`, after factor: replaces the vectors v by L v, with L L' = S. */
    ok_status (*correlate)(ok_engine *, int count, double *vectors);
};

struct ok_engine {
    ok_engine_options options;
    const ok_engine_kind *kind; /* the form of options.kind that serves these points */
    ok_group group;
    ok_points points;  /* borrowed */
    ok_kernel *kernel; /* borrowed; engines that take turns may share one */
    int64_t panel;
    bool has_root;
    int factorizations, analyses; /* counts; an analysis is that of a sparse pattern */
    void *state;
    ok_pool pool;
};

/* The names that a job may give, from "auto" on. */
extern const char *const ok_engine_names[];

extern const ok_engine_kind ok_dense_engine, ok_sparse_engine, ok_rings_engine, ok_vecchia_engine;

/* What an engine is to serve: a model on some sets of points. */
typedef struct {
    const ok_model *model;
    int64_t count;
    const ok_points *sets;
} ok_demand;

/* Not collective. Sets options->kind, whatever the number of ranks. `notice` gets what a user who
 * left the choice open should know of it. */
ok_status ok_engine_choose(const char *name, ok_demand demand, ok_engine_options *options,
                           ok_phrase *notice);

/* Collective over all ranks, before they split into groups. */
ok_status ok_engine_start(const ok_engine_options *options, const ok_model *model, ok_group all);

/* Block-diagonal, with the points cut into runs as ok_part_start does. It is the cheap
 * approximation from which a fit starts, and can do no more than that needs. */
extern const ok_engine_kind ok_blocks_engine;

/* The number of runs, unless options.parts gives it. */
int64_t ok_blocks_parts(int64_t n);

/* The options' own kind, or else its form for time blocks, a varying model or a Kronecker product.
 */
const ok_engine_kind *ok_engine_form(const ok_engine_options *options, const ok_points *points,
                                     const ok_model *model);

/* Not collective. The engine's size, with the memory of the program itself. */
ok_status ok_engine_predict(const ok_engine_options *options, const ok_points *points,
                            const ok_model *model, int ranks, ok_engine_size *size);

/* Collective. Refuses a matrix that does not fit, before it is allocated. `ranks` share it, and
 * each has as much memory as a rank of `group`. */
ok_status ok_engine_check_memory(const ok_engine_options *options, const ok_points *points,
                                 const ok_model *model, int ranks, ok_group group);

/* Several matrices, with the work that each is. */
typedef struct {
    int64_t count;
    const double *costs; /* or NULL if they are equal */
    ok_points largest;
} ok_workload;

/* The work of factoring n points and solving for some vectors, in no particular unit. */
double ok_engine_cost(const ok_engine_options *options, int64_t n, int64_t vectors);

/* Collective. The number of rank groups: as many as memory and balance allow, since independent
 * matrices scale best. `hold`, if given, tells whether a group can keep all its matrices at once.
 */
ok_status ok_engine_groups(const ok_engine_options *options, const ok_model *model, ok_group all,
                           const ok_workload *work, int *groups, bool *hold);

/* Not collective. An engine that holds nothing yet. */
ok_engine ok_engine_of(const ok_engine_options *options, ok_group group, const ok_points *points,
                       ok_kernel *kernel);

/* Collective. Takes its memory, unless it has it. The caller closes the engine, after a failure
 * too, and may then open it again. */
ok_status ok_engine_open(ok_engine *engine);
void ok_engine_close(ok_engine *engine);

static inline double ok_diagonal_at(const ok_model *model, const ok_points *points, int64_t i)
{
    return ok_model_variance_at(model, points, i) + ok_model_nugget_of(model, points->v[i]);
}

/* A squared pivot below this share of the diagonal is lost in the rounding of the entries, so the
 * matrix counts as not positive definite. */
#define OK_LEAST_PIVOT 1e-13

#endif

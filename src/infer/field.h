/* A Gaussian field given its observations: the likelihood at a model, its derivatives, and the
 * state that prediction needs. Under a spatial model each time is an independent replicate with a
 * mean of its own. Its sheets are dealt to rank groups. Functions are collective, unless they say
 * otherwise. */
#ifndef OK_INFER_FIELD_H
#define OK_INFER_FIELD_H

#include "infer/objective.h"
#include "infer/setting.h"
#include "infer/sheet.h"

typedef struct {
    ok_objective now;
    ok_pool pool;
    ok_setting setting;
    const ok_observations *observations; /* borrowed; in order of time under a spatial model */
    ok_points points;
    int p;                              /* the mean's terms */
    double variances[OK_MAX_VARIABLES]; /* of the least-squares residuals */

    ok_spans replicates;
    ok_layouts layouts; /* one for each sheet */
    ok_sheet *sheets;
    int64_t *sheet_of,
        *place_of; /* for each replicate: its sheet, and its place among those there */
    double *costs; /* of each sheet */

    ok_kernel *kernel;
    ok_deal deal;
    bool pace_given;
    bool hold;     /* sheets keep their matrices between passes */
    int steps;     /* of a fit, which go into the journal; 0 outside one */
    bool recalled; /* the last evaluation came from there, and no sheet is factored */
    double scale;  /* the data's covariance is this times the sheets' */
} ok_field;

/* Declares a field that is closed when it goes out of scope. */
#define OK_SCOPED_FIELD(name) __attribute__((cleanup(ok_field_close))) ok_field name = {0}

/* Not collective. The first half of opening, which needs no matrix: finds the sheets, and refuses
 * observations that cannot be modelled. */
ok_status ok_field_arrange(ok_field *field, const ok_setting *setting,
                           const ok_observations *observations, const ok_model *model);

/* Not collective. */
ok_workload ok_field_workload(const ok_field *field);

/* The caller closes the field, after a failure too, and does not move it. */
ok_status ok_field_open(ok_field *field, ok_group group, const ok_setting *setting,
                        const ok_observations *observations, const ok_model *model);
void ok_field_close(ok_field *field);

/* Engines take from this model what they keep through a search. Returns whether it changed. */
bool ok_field_settle(ok_field *field, const ok_model *model);

/* Frees all matrices; they are built again if they are needed. */
void ok_field_rest(ok_field *field);

/* The objective's two operations. */
ok_status ok_field_evaluate(ok_field *field, const ok_model *model, bool profiled);
ok_status ok_field_score(ok_field *field, const bool *wanted, ok_score *score);

/* Makes sure that now.model is evaluated, or fails with the likely cause. */
ok_status ok_field_factor(ok_field *field);

/* The failure for a matrix that is not positive definite at this model. */
ok_status ok_field_not_positive(const ok_model *model);

/* Collective over the sheet's group. Makes sure that it is factored at now.model. */
ok_status ok_field_ready(ok_field *field, ok_sheet *sheet);

/* Frees a sheet's matrix, if the group cannot hold all of its own. */
void ok_field_release(const ok_field *field, ok_sheet *sheet);

/* Does some work, if any is given, on each sheet, which is ready, and gives every rank the sums of
 * what it added to `count` values that start at zero. */
typedef ok_status ok_sheet_work(ok_field *field, ok_sheet *sheet, const void *context,
                                double *sums);
ok_status ok_field_pass(ok_field *field, ok_sheet_work *work, const void *context, double *sums,
                        int64_t count);

/* Not collective. The replicate that holds a time; refuses one that a spatial model has not seen.
 */
ok_status ok_field_locate(const ok_field *field, double time, int64_t *replicate);

/* Not collective. The least-squares residuals of a replicate. */
const double *ok_field_residuals(const ok_field *field, int64_t replicate);

/* After an evaluation: the p coefficients of each replicate, in the data's units. */
ok_status ok_field_coefficients(ok_field *field, double *coefficients);

typedef struct {
    double factorizations, analyses, nonzero_share;
} ok_tally;

ok_status ok_field_tally(ok_field *field, ok_tally *tally);

/* Refuses fewer than two observations. */
ok_status ok_field_check_count(int64_t n);

#endif

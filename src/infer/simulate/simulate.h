/* Draws of a field. Each depends on the seed and its number alone, and not on the ranks. All
 * functions are collective, and give every rank all draws, one after another. */
#ifndef OK_INFER_SIMULATE_SIMULATE_H
#define OK_INFER_SIMULATE_SIMULATE_H

#include "infer/field.h"

/* Li's Theorem 5: the sum over n of B_n^(1/2) V_n P_n(x . U), for random axes U. */
typedef struct {
    int axes; /* 0 for exact draws */
    int degree, components;
    const double *roots; /* of each B_n from n = 0 on; NULL takes the model's coefficients */
} ok_series_method;

typedef struct {
    ok_group group;
    const ok_setting *setting;
    const ok_model *model;
    ok_field *given; /* the fitted field, for conditional draws; else NULL, and they have no mean */
    const char *engine;          /* of exact draws; NULL leaves it open */
    const ok_engine_kind **used; /* gets the one that made them */
    ok_kernel *kernel;           /* of the model; all times share it */
    ok_series_method series;
    bool noisy;
    uint64_t seed;
    int count; /* a vector's components follow one another within a draw */
} ok_drawing;

/* The places are in order of time. */
ok_status ok_simulate(const ok_drawing *drawing, const ok_observations *places, double *draws);

/* Not collective. The distinct points of the targets and the observed places, as one that is there
 * twice is drawn once, and for each of those its point. */
ok_status ok_drawing_points(const ok_drawing *drawing, ok_pool *pool,
                            const ok_observations *targets, const ok_observations *observed,
                            ok_points *points, int64_t **places);

/* Not collective. The engine for exact draws at some points. */
ok_status ok_drawing_engine(const ok_drawing *drawing, const ok_points *points,
                            ok_engine_options *options);

/* Its parts: noise-free draws at distinct points. `offset` keeps those of one time apart from
 * another's. */
ok_status ok_draw_exactly(const ok_drawing *drawing, const ok_model *model, const ok_points *points,
                          int64_t offset, double *draws);
ok_status ok_draw_series(const ok_drawing *drawing, const ok_model *model, const ok_points *points,
                         int64_t offset, double *draws);

#endif

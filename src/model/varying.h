/* Ip and Li's model, in which each time has a spatial matrix C of its own. Times k and l covary by
 * g(k, l) Ck^(1/2) Cl^(1/2). Each variable has all parameters for itself, one after another. */
#ifndef OK_MODEL_VARYING_H
#define OK_MODEL_VARYING_H

#include "model/model.h"

/* Parameters that are each time's own. */
typedef struct {
    int64_t count; /* 0 if all times share the model's */
    double *times; /* rising */
    double (*values)[OK_MAX_PARAMETERS];
    int64_t ahead; /* how many forecast rows follow those */
} ok_schedule;

/* The pool tells a failure. */
ok_schedule ok_schedule_new(ok_pool *pool, int64_t count, int64_t ahead);

/* Makes a spatial model of one variable into such a model. */
ok_status ok_varying_extend(ok_model *model, int count, const char *const *names);

/* Marks a parameter as varying; without a variable's name, that of every variable. */
ok_status ok_varying_mark(ok_model *model, const char *name, bool *marked);

static inline bool ok_varying_is_spatial(const ok_model *model, int k)
{
    return k < model->joint.count * model->joint.scalar_count &&
           k % model->joint.scalar_count < model->varying;
}

/* A variable's spatial model, with its part of `values`. */
ok_model ok_varying_part(const ok_model *model, const double *values, int variable);

/* The same at a time: linear between those of the schedule, and level beyond them. */
ok_model ok_varying_at(const ok_model *model, const ok_schedule *schedule, int variable,
                       double time);

/* g, at a lag in days. */
double ok_varying_in_time(const ok_model *model, int variable, double lag);

#endif

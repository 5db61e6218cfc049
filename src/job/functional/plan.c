/* The `functional` key as curves, splines and a covariance model. */
#include "job/functional/functional.h"

#include "base/log.h"

#include <inttypes.h>
#include <string.h>

static ok_status plan(ok_job *job)
{
    const json_t *curves = ok_job_get(job, "functional.curves");
    const size_t count = json_is_array(curves) ? json_array_size(curves) : curves != NULL;
    if (!ok_job_get(job, "functional.file") || count == 0 || count > OK_MAX_CURVES)
        return ok_job_at(job, "functional",
                         OK_REFUSE("name the table of curves with `file`, and from 1 to %d of its "
                                   "columns with `curves`",
                                   OK_MAX_CURVES));
    if (!ok_job_get(job, "data.site"))
        return ok_job_at(job, "functional",
                         OK_REFUSE("curves are joined by site; name that column with data.site"));
    ok_job_default(job, "functional.day", json_string("day"));
    ok_job_default(job, "functional.pool_below", json_integer(30));
    ok_job_default(job, "model.family", json_string("exponential"));
    ok_job_default(job, "fit.method", json_string("reml"));
    ok_job_default(job, "validate.method", json_string("leave-one-out"));
    if (strcmp(ok_job_text(job, "validate.method", ""), "leave-one-out") != 0)
        return ok_job_at(
            job, "validate.method",
            OK_REFUSE(
                "the `functional` section leaves out each row and each year; remove the key"));
    return OK_SUCCESS;
}

static ok_status check_model(const ok_study *study)
{
    const ok_model *model = &study->model;
    if (ok_model_is_timed(model) || ok_model_is_intrinsic(model))
        return OK_REFUSE(
            "each year of the `functional` section has a covariance in space, which %s "
            "is not; choose a family such as exponential",
            ok_job_text(&study->job, "model.family", ""));
    if (study->plan.fit == OK_NO_FIT && ok_model_free_count(model) > 0)
        return OK_REFUSE("with no fit, every parameter needs a value under model.fixed");

    return OK_SUCCESS;
}

/* By default, knots are two weeks apart, as far as the days and the responses can bear. */
static ok_status plan_splines(ok_study *study, ok_functional_job *f)
{
    const ok_curves *curves = f->curves;
    const double from = curves->days[0], to = curves->days[curves->length - 1],
                 most =
                     fmin((double)curves->length / 2, (double)f->rows.count / (5.0 * f->count)) - 4;
    ok_job_default(
        &study->job, "functional.knots",
        json_integer((json_int_t)fmax(0, fmin(fmin(round((to - from) / 14) - 1, most), 50))));
    f->splines = (ok_splines){from, to, 4 + (int)ok_job_number(&study->job, "functional.knots", 0)};
    for (int v = 0; v < f->count && json_is_true(ok_job_get(&study->job, "functional.stretch"));
         v++)
        OK_TRY(ok_curves_stretch(&f->curves[v]));
    return ok_functional_check(study);
}

static void size_up(ok_study *study, const ok_functional_job *f)
{
    const double n = (double)f->rows.count, p = f->count * f->splines.size,
                 cells = n * (double)(f->count * f->curves->length);
    const double largest = (double)study->points.count;
    study->regressing.flops = 5000 * cells + n * (1e7 + 30 * largest * (largest + 1000));
    study->regressing.bytes = 8e7 + 100 * cells + 32 * n * p + 12 * largest * largest;
    study->regressing.output_bytes =
        300 * n * (1 + f->count) +
        200 * (double)(f->count * f->curves->length) * (1 + f->group_count);
}

static ok_status open_functional(ok_study *study)
{
    const ok_job *job = &study->job;
    OK_TRY(ok_job_at(job, "model", check_model(study)));
    ok_functional_job *f = study->regressing.state = OK_NEW(&study->pool, ok_functional_job, 1);
    OK_TRY(ok_pool_agree(&study->pool, job->group.comm));
    const json_t *curves = ok_job_get(job, "functional.curves");
    f->count = json_is_array(curves) ? (int)json_array_size(curves) : 1;
    for (int v = 0; v < f->count; v++)
        f->names[v] =
            json_string_value(json_is_array(curves) ? json_array_get(curves, (size_t)v) : curves);
    OK_TRY(ok_functional_read(study, f));
    for (int v = 0; v < f->count; v++)
        ok_study_note_input(study, f->curves[v].values,
                            (size_t)(f->rows.count * f->curves[v].length) * sizeof(double));
    OK_TRY(ok_job_at(job, "functional", ok_agree(job->group.comm, plan_splines(study, f))));
    size_up(study, f);
    return OK_SUCCESS;
}

static void describe(const ok_study *study)
{
    const ok_functional_job *f = study->regressing.state;
    ok_note("functional: %d curve%s of %" PRId64 " days from %g to %g, with %d splines each",
            f->count, f->count == 1 ? "" : "s", f->curves->length, f->splines.from, f->splines.to,
            f->splines.size);
}

const ok_regression ok_functional_regression = {
    .key = "functional",
    .foreign = (const char *const[]){"train", "test", "predict", "forecast", "simulate",
                                     "model.from", "model.varying", "model.taper.cost",
                                     "fit.each_time", "fit.time_block", "validate.folds",
                                     "validate.repeat", "data.average", NULL},
    .of_covariances = true,
    .plan = plan,
    .open = open_functional,
    .describe = describe,
    .run = ok_functional_run};

/* White noise times a root of the covariance matrix. No root depends on the number of ranks. */
#include "infer/simulate/simulate.h"

#include "base/journal.h"
#include "base/log.h"
#include "base/random.h"

#include <string.h>

/* Up to so many points, one dense factor is cheaper than the thirty sparse ones of the symmetric
 * root. */
enum { MOST_FOR_DENSE = 5000 };

/* The least noise that draws hold, as a share of the variance, where a factor would not be sound.
 */
static const double least_noise = 1e-9;

static void set_noise(const ok_engine *engine, double share)
{
    ok_model model = *ok_kernel_model(engine->kernel);
    for (int v = 0; v < model.joint.count; v++)
        model.values[model.joint.nuggets[v]] = share * ok_model_sill_of(&model, v);
    ok_kernel_tune(engine->kernel, model.values);
}

/* The symmetric root needs only solves, so it serves any engine, and a singular matrix too:
 *     S^(1/2) z = 2/pi x the integral over t > 0 of z - t^2 (S + t^2)^-1 z,
 * here with each variable in units of its deviation. The trapezoid rule in log t, with geometric
 * tails, is good to 3e-5 of the deviation. */
static ok_status apply_symmetric_root(ok_engine *engine, int count, double *vectors)
{
    if (ok_kernel_model(engine->kernel)->varying)
        return OK_REFUSE(
            "a varying model is drawn at every place and time of a table, where its matrices are "
            "positive definite; fill the gaps of predict.points, or fix a larger nugget");

    OK_SCOPED_POOL(pool);
    const int64_t n = engine->points.count, size = count * n;
    double *solved = OK_NEW(&pool, double, size), *sills = OK_NEW(&pool, double, n),
           *white = ok_pool_copy(&pool, vectors, size, sizeof *white), largest = 0;
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    const ok_model *model = ok_kernel_model(engine->kernel);
    for (int64_t i = 0; i < n; i++) {
        sills[i] = ok_model_sill_of(model, (int)engine->points.v[i]);
        largest = fmax(largest, ok_model_variance_at(model, &engine->points, i) / sills[i]);
    }
    for (int64_t i = 0; i < size; i++)
        white[i] *= sqrt(sills[i % n]);
    const double step = 0.7, first = sqrt(least_noise * largest);
    const int nodes = (int)ceil(log(100 * sqrt((double)n * largest) / first) / step);
    memset(vectors, 0, (size_t)size * sizeof *vectors);
    ok_progress progress = ok_progress_start("drawing");
    for (int node = 0; node <= nodes; node++) {
        const double t = first * exp(node * step),
                     weight = 2 / M_PI * step * t / (node % nodes ? 1 : -expm1(-step));
        set_noise(engine, t * t);
        double log_det;
        OK_TRY(ok_journal_poll(engine->group));
        OK_TRY(engine->kind->evaluate(
            engine, count, memcpy(solved, white, (size_t)size * sizeof *solved), &log_det));
        if (!isfinite(log_det))
            return OK_FAIL("the covariance matrix of the points has a negative eigenvalue; choose "
                           "a rougher model, or simulate.method: series");
        for (int64_t i = 0; i < size; i++)
            vectors[i] += weight * (white[i] - t * t * sills[i % n] * solved[i]);
        ok_progress_show(&progress, node + 1, nodes + 1);
    }
    return OK_SUCCESS;
}

/* Cholesky's factor is taken only if its pivots lie far above their rounding, which it would
 * magnify. An approximate engine has no other root, so it gets the least noise. */
static ok_status has_sound_factor(ok_engine *engine, bool *sound)
{
    double log_det = 0;
    for (int shifted = engine->kind->exact; shifted >= 0 && isfinite(log_det); shifted--) {
        set_noise(engine, engine->kind->exact ? -least_noise * shifted : least_noise);
        OK_TRY(engine->kind->factor(engine, &log_det));
    }
    *sound = isfinite(log_det);
    return OK_SUCCESS;
}

ok_status ok_drawing_engine(const ok_drawing *drawing, const ok_points *points,
                            ok_engine_options *options)
{
    const ok_engine_options *fitted = &drawing->setting->engine;
    *options = (ok_engine_options){.no_kronecker = true,
                                   .block = fitted->block,
                                   .neighbours = fitted->neighbours,
                                   .varying = fitted->varying};
    ok_phrase notice;
    return ok_engine_choose(drawing->engine                   ? drawing->engine
                            : points->count <= MOST_FOR_DENSE ? "dense"
                                                              : "auto",
                            (ok_demand){drawing->model, 1, points}, options, &notice);
}

ok_status ok_draw_exactly(const ok_drawing *drawing, const ok_model *model, const ok_points *points,
                          int64_t offset, double *draws)
{
    const ok_group group = drawing->group;
    const int64_t n = points->count;
    ok_engine_options options;
    OK_TRY(ok_agree(group.comm, ok_drawing_engine(drawing, points, &options)));
    OK_TRY(ok_engine_start(&options, model, group));
    *drawing->used = options.kind;
    if (!options.kind->exact && !drawing->engine && offset == 0)
        ok_warn("the draws are approximate, by the vecchia engine, as their %lld points are too "
                "many for the dense one; simulate.engine: dense makes them exact",
                (long long)n);
    OK_TRY(ok_at(ok_engine_check_memory(&options, points, model, group.size, group),
                 "for exact draws, which simulate.method: series avoids"));
    if (!options.kind->exact && ok_model_smoothness(model) > 2.5 && offset == 0)
        ok_warn("the vecchia engine's draws of so smooth a model are too rough at short lags, and "
                "conditional ones scatter more than the kriging deviations; choose another "
                "simulate.engine, or a rougher model");
    ok_kernel_tune(drawing->kernel, model->values);
    for (int64_t i = 0; i < drawing->count * n; i++)
        draws[i] = ok_normal((ok_stream){drawing->seed, OK_DRAW_FIELD, (uint64_t)(i / n)},
                             (uint64_t)(offset + i % n));
    __attribute__((cleanup(ok_engine_close))) ok_engine engine =
        ok_engine_of(&options, group, points, drawing->kernel);
    OK_TRY(ok_engine_open(&engine));
    bool sound = false;
    if (engine.has_root)
        OK_TRY(has_sound_factor(&engine, &sound));
    if (!sound && !engine.kind->exact)
        return OK_FAIL("the model is too smooth for the %s engine to draw at points this close; "
                       "take fewer, or simulate.method: series",
                       engine.kind->name);
    return sound ? engine.kind->correlate(&engine, drawing->count, draws)
                 : apply_symmetric_root(&engine, drawing->count, draws);
}

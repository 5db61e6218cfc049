#include "infer/simulate.h"

#include "base/random.h"
#include "space/spans.h"

static ok_status draw_span(ok_engine *engine, ok_stream stream, int64_t first, int64_t stride,
                           int count, double *draws)
{
    OK_SCOPED_POOL(pool);
    const ok_model *model = ok_kernel_model(engine->kernel);
    const int64_t n = engine->points.count;
    OK_TRY(ok_engine_check_memory(&engine->options, &engine->points, model, engine->group.size,
                                  engine->group));
    double *vectors = ok_pool_take(&pool, count * n, sizeof *vectors), log_det;
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    OK_TRY(ok_engine_open(engine));
    OK_TRY(engine->kind->factor(engine, &log_det));
    if (!isfinite(log_det))
        return OK_FAIL(
            "the covariance matrix of the points is not positive definite in double precision, as "
            "they are too close "
            "for so smooth a model; give it a nugget and set simulate.noise, or thin the points");
    for (int64_t i = 0; i < count * n; i++) {
        stream.replicate = (uint64_t)(i / n);
        vectors[i] = ok_normal(stream, (uint64_t)(first + i % n));
    }
    OK_TRY(engine->kind->correlate(engine, count, vectors));
    for (int64_t i = 0; i < count * n; i++)
        draws[i / n * stride + first + i % n] = vectors[i];
    return OK_SUCCESS;
}

/* The Cholesky factor of the whole matrix is unique, and so the same for every engine and rank
 * count. */
ok_status ok_simulate(ok_group group, const ok_setting *setting, const ok_model *model,
                      const ok_observations *places, uint64_t seed, int count, double *draws)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = places->count;
    const ok_points points = ok_points_new(&pool, n);
    ok_kernel *kernel = ok_kernel_new(&pool, model, ok_best_path());
    const ok_spans spans = ok_model_is_timed(model) ? (ok_spans){1, &(ok_span){0, n, 0}}
                                                    : ok_spans_by_time(&pool, places->time, n);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    ok_points_place(&points, &setting->geometry, places, 0);
    ok_engine_options options = {.no_kronecker = true, .block = setting->engine.block};
    OK_TRY(ok_engine_choose("dense", model, &options.kind));
    for (int64_t s = 0; s < spans.count; s++) {
        const ok_points some = ok_points_part(&points, spans.items[s].first, spans.items[s].count);
        __attribute__((cleanup(ok_engine_close))) ok_engine engine =
            ok_engine_of(&options, group, &some, kernel);
        OK_TRY(draw_span(&engine, (ok_stream){seed, OK_DRAW_FIELD, 0}, spans.items[s].first, n,
                         count, draws));
    }
    return OK_SUCCESS;
}

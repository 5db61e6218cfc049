#include "infer/simulate/simulate.h"

#include "base/random.h"
#include "infer/predict.h"
#include "space/order.h"

#include <string.h>

static void add_noise(const ok_drawing *drawing, ok_purpose purpose, const ok_model *model,
                      const ok_observations *places, int64_t offset, int64_t stride, double *draws)
{
    for (int64_t d = 0; d < drawing->count; d++)
        for (int64_t i = 0; i < places->count; i++)
            draws[d * stride + i] +=
                sqrt(ok_model_noise(model, model->values, places->variable[i])) *
                ok_normal((ok_stream){drawing->seed, purpose, (uint64_t)d}, (uint64_t)(offset + i));
}

ok_status ok_drawing_points(const ok_drawing *drawing, ok_pool *pool,
                            const ok_observations *targets, const ok_observations *observed,
                            ok_points *points, int64_t **places)
{
    const ok_geometry *geometry = &drawing->setting->geometry;
    const int64_t n = targets->count + observed->count;
    const ok_observations all = ok_observations_new(pool, n, 0);
    int64_t *place = *places = OK_NEW(pool, int64_t, n), distinct = 0;
    *points = ok_points_new(pool, n);
    OK_TRY(ok_pool_check(pool));
    for (int64_t i = 0; i < n; i++) {
        const ok_observations *from = i < targets->count ? targets : observed;
        const int64_t row = i < targets->count ? i : i - targets->count;
        all.east[i] = from->east[row];
        all.north[i] = from->north[row];
        all.variable[i] = from->variable[row];
        all.time[i] = ok_model_is_timed(drawing->model) ? from->time[row] : 0;
    }
    OK_TRY(
        ok_match_places(ok_on_sphere(geometry->distance), n, all.east, all.north, all.time, place));
    OK_TRY(ok_match_variables(n, all.variable, place));
    ok_points_place(points, geometry, &all, 0);
    for (int64_t i = 0; i < n; i++) {
        if (place[i] == i)
            ok_points_copy(points, distinct, points, i);
        place[i] = place[i] == i ? distinct++ : place[place[i]];
    }
    points->count = distinct;
    return OK_SUCCESS;
}

/* At the targets and then the observed places. */
static ok_status draw_jointly(const ok_drawing *drawing, const ok_model *model,
                              const ok_observations *targets, const ok_observations *observed,
                              int64_t offset, double *draws)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = targets->count + observed->count,
                  vectors = (int64_t)drawing->count * drawing->series.components;
    ok_points points;
    int64_t *place;
    double *drawn = ok_pool_take(&pool, vectors * n, sizeof *drawn);
    OK_TRY(ok_agree(drawing->group.comm,
                    ok_drawing_points(drawing, &pool, targets, observed, &points, &place)));
    OK_TRY((drawing->series.axes ? ok_draw_series : ok_draw_exactly)(drawing, model, &points,
                                                                     offset, drawn));
    for (int64_t i = 0; i < vectors * n; i++)
        draws[i] = drawn[i / n * points.count + place[i % n]];
    return OK_SUCCESS;
}

/* Adds to each draw at the targets what its misses at the observations krige to. */
static ok_status add_kriged(const ok_drawing *drawing, ok_sheet *sheet,
                            const ok_observations *targets, int64_t stride, double *draws)
{
    OK_SCOPED_POOL(pool);
    const ok_group group = drawing->group;
    const int64_t m = targets->count, width = 1 + drawing->count,
                  parts = (m / group.size / sheet->engine.panel + 1) * group.size;
    double *rows = ok_pool_take(&pool, m * width, sizeof *rows);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    OK_TRY(ok_predict_foresee(drawing->given, sheet, targets));
    for (int64_t part = group.rank; part < parts; part += group.size) {
        const int64_t first = ok_part_start(m, parts, part);
        const ok_observations some =
            ok_observations_part(targets, first, ok_part_start(m, parts, part + 1) - first);
        OK_TRY(ok_predict_own(drawing->given, sheet, &some, rows + first * width));
    }
    ok_group_sum(group, rows, m * width);
    for (int64_t d = 0; d < drawing->count; d++)
        for (int64_t i = 0; i < m; i++)
            draws[d * stride + i] += rows[i * width + 1 + d];
    return OK_SUCCESS;
}

/* The misses are the replicates of one sheet. Their means are estimated too, so the draws hold the
 * uncertainty of the mean, as the kriging deviations do. */
static ok_status condition(const ok_drawing *drawing, const ok_model *model,
                           const ok_observations *targets, ok_span seen, int64_t stride,
                           double *draws)
{
    OK_SCOPED_POOL(pool);
    const ok_field *field = drawing->given;
    const int64_t n = seen.count;
    ok_observations misses = ok_observations_part(field->observations, seen.first, n);
    const double *values = misses.value;
    misses.value = ok_pool_take(&pool, drawing->count * n, sizeof(double));
    ok_span *spans = OK_NEW(&pool, ok_span, drawing->count);
    int64_t *members = OK_NEW(&pool, int64_t, drawing->count);
    ok_kernel *kernel = ok_kernel_new(&pool, model, ok_best_path());
    OK_TRY(ok_pool_agree(&pool, drawing->group.comm));
    for (int64_t d = 0; d < drawing->count; d++) {
        spans[members[d] = d] = (ok_span){d * n, n, 0};
        for (int64_t i = 0; i < n; i++)
            misses.value[d * n + i] = values[i] - draws[d * stride + targets->count + i];
    }
    add_noise(drawing, OK_DRAW_OBSERVED_NOISE, model, &misses, seen.first, n, misses.value);
    const ok_points points = ok_points_part(&field->points, seen.first, n);
    __attribute__((cleanup(ok_sheet_rest))) ok_sheet sheet = {
        .engine = ok_engine_of(&field->setting.engine, drawing->group, &points, kernel)};
    memcpy(sheet.values, model->values, sizeof sheet.values);
    OK_TRY(ok_agree(drawing->group.comm,
                    ok_design_make(&pool, &field->setting.mean, &field->setting.geometry, &misses,
                                   spans, members, drawing->count, &sheet.design)));
    ok_sheet_allocate(&sheet, &pool);
    OK_TRY(ok_pool_agree(&pool, drawing->group.comm));
    OK_TRY(ok_sheet_factor(&sheet));
    return sheet.factored ? add_kriged(drawing, &sheet, targets, stride, draws)
                          : ok_field_not_positive(model);
}

static ok_status draw_span(const ok_drawing *drawing, const ok_observations *places, ok_span span,
                           int64_t *offset, double *draws)
{
    OK_SCOPED_POOL(pool);
    const ok_observations targets = ok_observations_part(places, span.first, span.count);
    const ok_schedule *schedule = &drawing->setting->schedule;
    ok_model model = *drawing->model;
    for (int64_t t = 0; t < schedule->count; t++)
        if (fabs(schedule->times[t] - targets.time[0]) <= OK_SAME_TIME)
            memcpy(model.values, schedule->values[t], sizeof model.values);
    ok_span seen = {0};
    ok_observations observed = {0};
    if (drawing->given) {
        int64_t replicate;
        OK_TRY(ok_field_locate(drawing->given, targets.time[0], &replicate));
        seen = drawing->given->replicates.items[replicate];
        observed = ok_observations_part(drawing->given->observations, seen.first, seen.count);
    }
    const int64_t stride = span.count + seen.count,
                  vectors = (int64_t)drawing->count * drawing->series.components;
    double *joint = ok_pool_take(&pool, vectors * stride, sizeof *joint);
    OK_TRY(ok_pool_agree(&pool, drawing->group.comm));
    OK_TRY(draw_jointly(drawing, &model, &targets, &observed, *offset, joint));
    *offset += stride;
    if (drawing->given)
        OK_TRY(condition(drawing, &model, &targets, seen, stride, joint));
    if (drawing->noisy)
        add_noise(drawing, OK_DRAW_NOISE, &model, &targets, span.first, stride, joint);
    for (int64_t v = 0; v < vectors; v++)
        memcpy(draws + v * places->count + span.first, joint + v * stride,
               (size_t)span.count * sizeof *draws);
    return OK_SUCCESS;
}

ok_status ok_simulate(const ok_drawing *drawing, const ok_observations *places, double *draws)
{
    OK_SCOPED_POOL(pool);
    const ok_spans times = ok_spans_by_time(&pool, places->time, places->count);
    OK_TRY(ok_pool_agree(&pool, drawing->group.comm));
    const bool together = ok_model_is_timed(drawing->model);
    for (int64_t t = 0, offset = 0; t < (together ? 1 : times.count); t++)
        OK_TRY(draw_span(drawing, places, ok_spans_join(&times, t, together ? times.count : t + 1),
                         &offset, draws));
    return OK_SUCCESS;
}

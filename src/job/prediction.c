#include "job/prediction.h"

#include "base/log.h"
#include "base/timer.h"
#include "infer/predict.h"
#include "infer/validate.h"
#include "io/csv.h"
#include "job/layers.h"
#include "job/summary.h"
#include "job/variables.h"

ok_status ok_write_beside_points(const ok_study *study, const ok_column *results, int count,
                                 const char *path)
{
    OK_SCOPED_POOL(pool);
    const ok_observations *points = &study->targets.points;
    const ok_table *given = &study->targets.table;
    ok_table table = {.columns = OK_NEW(&pool, ok_column, 3 + count + given->column_count)};
    OK_TRY(ok_pool_check(&pool));
    table.columns[table.column_count++] =
        (ok_column){.name = given->sphere ? "lon" : "x", .numbers = points->east};
    table.columns[table.column_count++] =
        (ok_column){.name = given->sphere ? "lat" : "y", .numbers = points->north};
    if (given->roles[OK_TIME])
        table.columns[table.column_count++] = ok_time_column(study, points->time);
    for (int i = 0; i < count; i++)
        table.columns[table.column_count++] = results[i];
    for (const ok_column *c = given->columns; c < given->columns + given->column_count; c++)
        if (c != given->roles[OK_EAST] && c != given->roles[OK_NORTH] &&
            c != given->roles[OK_TIME] && !ok_table_find(&table, c->name))
            table.columns[table.column_count++] = *c;
    return ok_csv_write(path, table.columns, table.column_count, points->count);
}

static json_t *score_against_truth(const ok_observations *points, const ok_layers *finished)
{
    double sums[OK_SUMS] = {0};
    for (int64_t i = 0; i < points->count; i++)
        if (!isnan(points->value[i]))
            ok_score_add(sums, points->value[i] - finished->means[i], finished->variances[i],
                         points->north[i]);
    ok_note("against the truth: rmse %.4g, crps %.4g, coverage95 %.4g",
            ok_score_value(sums, OK_RMSE), ok_score_value(sums, OK_CRPS),
            ok_score_value(sums, OK_COVERAGE));
    return ok_summary_sums(sums, true);
}

static ok_status krige(const void *field, const ok_observations *points, const ok_layers *layers)
{
    return ok_predict_all((ok_field *)field, "points", points, false, layers->means,
                          layers->variances);
}

ok_predictor ok_field_predictor(ok_field *field)
{
    return (ok_predictor){krige, field};
}

ok_status ok_write_points(const ok_study *study, ok_predictor predictor, const char *path,
                          json_t *summary)
{
    const ok_group group = study->job.group;
    const ok_observations *points = &study->targets.points;
    ok_layers layers;
    ok_job_results *results = study->job.results;
    ok_layers_make(study, &results->pool, points->count, &layers);
    ok_column *kept = ok_pool_copy(&results->pool, layers.written, layers.count, sizeof *kept);
    OK_SCOPED_POOL(pool);
    const ok_observations each = ok_variables_at(&pool, points, ok_study_kinds(study));
    OK_TRY(ok_pool_agree(&pool, group.comm));
    OK_TRY(ok_pool_agree(&results->pool, group.comm));
    OK_TRY(predictor.predict(predictor.state, &each, &layers));

    const double clock = ok_clock();
    int64_t elsewhere = 0;
    OK_TRY(ok_agree(group.comm, ok_layers_finish(study, &layers, points, &elsewhere)));
    ok_warn_if_not_at_sites(group, elsewhere);
    if (ok_job_get(&study->job, "predict.truth"))
        json_object_set_new(summary, "truth", score_against_truth(points, &layers));
    results->prediction =
        (ok_table){.rows = points->count, .column_count = layers.count, .columns = kept};
    const ok_status status = group.rank == 0 && path
                                 ? ok_write_beside_points(study, layers.written, layers.count, path)
                                 : OK_SUCCESS;
    ok_timer_add(OK_WRITE, clock);
    return ok_agree(group.comm, status);
}

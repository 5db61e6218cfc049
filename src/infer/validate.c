#include "infer/validate.h"

#include "infer/predict.h"

const char *const ok_score_names[OK_SCORED] = {"rmse",      "mae",        "crps",
                                               "log_score", "coverage95", "interval_score"};

void ok_score_add(double *sums, double error, double variance, double latitude)
{
    const double sd = sqrt(variance), miss = fabs(error), z = miss / sd;
    const double scores[] = {
        [OK_RMSE] = error * error,
        [OK_MAE] = miss,
        [OK_CRPS] =
            sd != 0 ? miss * erf(z / M_SQRT2) + sd * (M_SQRT2 * exp(-z * z / 2) - 1) / sqrt(M_PI)
                    : miss,
        [OK_LOG_SCORE] = (log(2 * M_PI * variance) + z * z) / 2,
        [OK_COVERAGE] = isnan(sd) ? sd : (double)(miss <= OK_Z95 * sd),
        [OK_INTERVAL] = 2 * OK_Z95 * sd + 2 / 0.05 * fmax(miss - OK_Z95 * sd, 0),
    };
    for (int score = 0; score < OK_SCORED; score++) {
        sums[score] += scores[score];
        sums[OK_SQUARES + score] += scores[score] * scores[score];
    }
    sums[OK_SCORED]++;
    double *band =
        sums + OK_BANDS + 2 * (int64_t)fmin(fmax((latitude + 90) / 30, 0), OK_BAND_COUNT - 1);
    band[0]++;
    band[1] += scores[OK_COVERAGE];
    const double bin = floor(error / sd / OK_ERROR_BIN_WIDTH + OK_ERROR_BIN_COUNT / 2.0);
    if (!isnan(bin))
        sums[OK_ERROR_BINS + (int)fmin(fmax(bin, 0), OK_ERROR_BIN_COUNT - 1)]++;
}

double ok_score_error(const double *sums, int score)
{
    const double n = sums[OK_SCORED], mean = sums[score] / n;
    const double spread = sums[OK_SQUARES + score] / n - mean * mean,
                 error = sqrt((spread > 1e-13 * mean * mean ? spread : 0) / (n - 1));
    return isnan(mean) ? NAN : score == OK_RMSE ? error / (2 * sqrt(mean)) : error;
}

double ok_score_value(const double *sums, int score)
{
    const double mean = sums[score] / sums[OK_SCORED];
    return score == OK_RMSE ? sqrt(mean) : mean;
}

/* With P = S^-1 - U U', the error at i is (P y)_i / P_ii, and its variance 1 / P_ii. */
static ok_status leave_each_out(ok_field *field, ok_sheet *sheet, const void *unused, double *sums)
{
    (void)unused;
    OK_SCOPED_POOL(pool);
    const int64_t n = sheet->design.n, replicates = sheet->design.replicates;
    const double *u = sheet->weights + replicates * n;
    double *diagonal = OK_NEW(&pool, double, n);
    OK_TRY(ok_pool_agree(&pool, sheet->engine.group.comm));
    sheet->factored = false;
    OK_TRY(sheet->engine.kind->inverse_diagonal(&sheet->engine, diagonal));
    ok_status status = OK_SUCCESS;
    for (int64_t i = 0; i < n && status == OK_SUCCESS; i++) {
        double precision = diagonal[i];
        for (int64_t j = 0; j < field->p; j++)
            precision -= u[j * n + i] * u[j * n + i];
        if (!(precision > 1e-11 * diagonal[i]))
            status =
                OK_REFUSE("leave-one-out cannot estimate the mean without the observation at "
                          "(%g, %g)%s, which alone decides a term; drop that term or that row",
                          field->observations->east[sheet->first + i],
                          field->observations->north[sheet->first + i],
                          field->replicates.count > 1
                              ? ok_phrase_of(" and %s",
                                             ok_format_time(&field->setting.timeline,
                                                            field->observations->time[sheet->first])
                                                 .text)
                                    .text
                              : "");
        for (int64_t r = 0; r < replicates; r++)
            ok_score_add(sums + OK_SUMS * (int64_t)sheet->engine.points.v[i],
                         sheet->weights[r * n + i] / precision, field->scale / precision,
                         field->observations->north[sheet->first + i]);
    }
    return ok_agree(sheet->engine.group.comm, status);
}

ok_status ok_validate_leave_one_out(ok_field *field, double *sums)
{
    return ok_field_pass(field, leave_each_out, NULL, sums, ok_sums_size(&field->now.model));
}

ok_status ok_validate_holdout(ok_field *field, const ok_observations *test, double *sums)
{
    OK_SCOPED_POOL(pool);
    double *means = OK_NEW(&pool, double, test->count);
    double *variances = OK_NEW(&pool, double, test->count);
    OK_TRY(ok_pool_agree(&pool, field->deal.all.comm));
    OK_TRY(ok_predict_all(field, "test", test, true, means, variances));
    for (int64_t i = 0; i < test->count; i++)
        ok_score_add(sums + OK_SUMS * (int64_t)test->variable[i], test->value[i] - means[i],
                     variances[i], test->north[i]);
    return OK_SUCCESS;
}

typedef struct {
    const ok_folds *folds;
    const int64_t *labels; /* a row's fold is its label modulo the number of folds */
} dealt_folds;

static ok_status score_fold(void *context, ok_group group, int fold, double *sums)
{
    const dealt_folds *dealt = context;
    const ok_folds *folds = dealt->folds;
    const int64_t n = folds->observations->count;
    OK_SCOPED_POOL(pool);
    bool *inside = OK_NEW(&pool, bool, n), *outside = OK_NEW(&pool, bool, n);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    for (int64_t i = 0; i < n; i++) {
        inside[i] = dealt->labels[i] % folds->count == fold;
        outside[i] = !inside[i];
    }
    const ok_observations train = ok_observations_where(&pool, folds->observations, outside);
    const ok_observations test = ok_observations_where(&pool, folds->observations, inside);
    OK_TRY(ok_pool_agree(&pool, group.comm));

    OK_SCOPED_FIELD(field);
    const ok_phrase place = ok_phrase_of("without fold %d", fold + 1);
    OK_TRY(ok_at(ok_field_open(&field, group, folds->setting, &train, folds->model), place.text));
    return ok_at(ok_validate_holdout(&field, &test, sums), place.text);
}

ok_status ok_validate_folds(const ok_folds *folds, ok_group all, int groups, double *sums)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = folds->observations->count;
    const int size = ok_sums_size(folds->model);
    int64_t *labels = OK_NEW(&pool, int64_t, n);
    double *each = OK_NEW(&pool, double, (int64_t)folds->count *size);
    OK_TRY(ok_pool_agree(&pool, all.comm));
    for (int64_t i = 0; i < n; i++)
        labels[i] = i;
    ok_shuffle(folds->stream, labels, n);
    dealt_folds dealt = {folds, labels};
    OK_TRY(ok_group_deal(all, groups,
                         (ok_tasks){folds->count, score_fold, &dealt, NULL, "folds", false}, size,
                         each));
    for (int64_t i = 0; i < (int64_t)folds->count * size; i++)
        sums[i % size] += each[i];
    return OK_SUCCESS;
}

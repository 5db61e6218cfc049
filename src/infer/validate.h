/* Scores of predictions against values that the predictor did not see. They are on the transformed
 * scale, with the nugget added to the variance. All functions are collective. */
#ifndef OK_INFER_VALIDATE_H
#define OK_INFER_VALIDATE_H

#include "base/random.h"
#include "infer/field.h"

/* Scores are kept as sums over the predictions, so that parts add up. Two counts follow them:
 * of the predictions, and of the fits behind them that did not converge. Then come the sums of
 * their squares; for each band of latitude its predictions and those that were covered; and a
 * histogram of the errors in deviations, whose outer bins have no outer edge. */
enum {
    OK_RMSE,
    OK_MAE,
    OK_CRPS,
    OK_LOG_SCORE,
    OK_COVERAGE,
    OK_INTERVAL,
    OK_SCORED,
    OK_UNCONVERGED,
    OK_SQUARES,
    OK_BANDS = OK_SQUARES + OK_SCORED,
    OK_BAND_COUNT = 6,
    OK_ERROR_BINS = OK_BANDS + 2 * OK_BAND_COUNT,
    OK_ERROR_BIN_COUNT = 32,
    OK_SUMS = OK_ERROR_BINS + OK_ERROR_BIN_COUNT
};

#define OK_ERROR_BIN_WIDTH 0.25

extern const char *const ok_score_names[OK_SCORED];

/* The latitude counts only on the sphere. */
void ok_score_add(double *sums, double error, double variance, double latitude);
double ok_score_value(const double *sums, int score);

/* As if the predictions' errors were independent. */
double ok_score_error(const double *sums, int score);

/* Of the sums of all variables, one after another. */
static inline int ok_sums_size(const ok_model *model)
{
    return OK_SUMS * model->joint.count;
}

/* These fill such `sums`, which start at zero. */

/* The closed form, with the mean estimated anew each time. Uses up the factor. */
ok_status ok_validate_leave_one_out(ok_field *field, double *sums);

ok_status ok_validate_holdout(ok_field *field, const ok_observations *test, double *sums);

/* Each fold is predicted from the others, with the model's parameters and a mean of its own. */
typedef struct {
    const ok_setting *setting;
    const ok_observations *observations;
    const ok_model *model;
    int count;
    ok_stream stream;
} ok_folds;

ok_status ok_validate_folds(const ok_folds *folds, ok_group all, int groups, double *sums);

#endif

/* What a search maximises: a log-likelihood, or a criterion that stands in for one. */
#ifndef OK_INFER_OBJECTIVE_H
#define OK_INFER_OBJECTIVE_H

#include "engine/score.h"

/* It is the first member of what it describes. Both operations are collective. */
typedef struct ok_objective {
    /* The model differs from the first in its values alone. With `profiled`, the variances and the
     * nugget get the common factor that suits the data best. */
    ok_status (*evaluate)(struct ok_objective *, const ok_model *, bool profiled);

    /* After a sound evaluation, for the parameters flagged in `wanted`. */
    ok_status (*score)(struct ok_objective *, const bool *wanted, ok_score *);

    int64_t count; /* of observations */

    /* From the last evaluation. */
    ok_model tried, model; /* without and with that factor */
    bool sound; /* if not, as for a matrix that is not positive definite, loglik is -infinity */
    double loglik;
    double rounding; /* roughly its error */
} ok_objective;

#endif

#include "job/regression.h"

static const ok_regression *const regressions[] = {&ok_dynamic_regression,
                                                   &ok_functional_regression};

ok_status ok_regression_plan(ok_job *job, const ok_regression **regression)
{
    const ok_regression *found = NULL;
    for (int i = 0; i < OK_COUNT(regressions) && !found; i++)
        found = ok_job_get(job, regressions[i]->key) ? regressions[i] : NULL;
    *regression = found;
    if (!found)
        return OK_SUCCESS;
    for (const char *const *key = found->foreign; *key; key++)
        if (ok_job_get(job, *key))
            return ok_job_at(job, *key,
                             OK_REFUSE("the `%s` section cannot serve this key; remove one of them",
                                       found->key));
    if (json_array_size(ok_job_get(job, "data.value")) > 1)
        return ok_job_at(job, "data.value",
                         OK_REFUSE("the `%s` section has one response; name one", found->key));
    return found->plan(job);
}

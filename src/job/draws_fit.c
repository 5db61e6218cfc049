#include "job/draws.h"

#include "base/log.h"
#include "io/csv.h"
#include "job/fitting.h"

#include <string.h>

static ok_status fit_draw(void *context, ok_group group, int draw, double *results)
{
    const ok_draws *s = context;
    ok_observations rows = s->places.all;
    rows.value = s->draws + draw * rows.count;
    OK_SCOPED_FITTING(fitting);
    OK_TRY(ok_at(
        ok_fitting_run(&fitting, group, (ok_fitting_request){s->study, &rows, &s->unknown, false}),
        ok_phrase_of("draw %d", draw + 1).text));
    memcpy(results, &fitting.outcome, sizeof fitting.outcome);
    return OK_SUCCESS;
}

static json_t *describe_estimates(const ok_draws *s, const ok_outcome *outcomes, int k)
{
    const double truth = s->truth.values[k];
    double mean = 0, squares = 0, covered = 0, with_error = 0;
    for (int d = 0; d < s->count; d++)
        mean += outcomes[d].values[k] / s->count;
    for (int d = 0; d < s->count; d++) {
        squares += pow(outcomes[d].values[k] - mean, 2);
        covered += fabs(outcomes[d].values[k] - truth) <= OK_Z95 * outcomes[d].errors[k];
        with_error += !isnan(outcomes[d].errors[k]);
    }
    const double sd = sqrt(squares / (s->count - 1));
    ok_note("  %-12s true %-10.5g mean %-10.5g sd %.3g", s->truth.slots[k].name, truth, mean, sd);
    return json_pack("{so so so so so}", "truth", ok_json_number(truth), "mean",
                     ok_json_number(mean), "bias", ok_json_number(mean - truth), "sd",
                     ok_json_number(sd), "coverage95", ok_json_number(covered / with_error));
}

static ok_status write_estimates(const ok_draws *s, const ok_outcome *outcomes, const char *path)
{
    OK_SCOPED_POOL(pool);
    ok_column columns[2 + 2 * OK_MAX_PARAMETERS] = {{.name = "draw"}, {.name = "converged"}};
    int count = 2, of[2 + 2 * OK_MAX_PARAMETERS] = {0};
    for (int k = 0; k < s->unknown.count; k++)
        for (int error = 0; error < 2 && s->unknown.slots[k].state == OK_FREE; error++) {
            of[count] = k;
            columns[count++].name =
                ok_pool_print(&pool, "%s%s", s->unknown.slots[k].name, error ? "_se" : "");
        }
    for (int c = 0; c < count; c++) {
        columns[c].numbers = OK_NEW(&pool, double, s->count);
        for (int d = 0; columns[c].numbers && d < s->count; d++)
            columns[c].numbers[d] = c == 0 ? d + 1
                                    : c == 1
                                        ? outcomes[d].converged
                                        : (c % 2 ? outcomes[d].errors : outcomes[d].values)[of[c]];
    }
    OK_TRY(ok_pool_check(&pool));
    return ok_csv_write(path, columns, count, s->count);
}

ok_status ok_draws_fit(ok_draws *s, const char *path, json_t *section)
{
    OK_SCOPED_POOL(pool);
    const ok_group all = s->study->job.group;
    ok_outcome *outcomes = OK_NEW(&pool, ok_outcome, s->count);
    const ok_points points = ok_points_new(&pool, s->places.all.count);
    OK_TRY(ok_pool_agree(&pool, all.comm));
    ok_points_place(&points, &s->study->setting.geometry, &s->places.all, 0);
    int groups;
    OK_TRY(ok_engine_groups(&s->study->setting.engine, &s->truth, all,
                            &(ok_workload){s->count, NULL, points}, &groups, NULL));
    OK_TRY(ok_group_deal(all, groups,
                         (ok_tasks){s->count, fit_draw, s, NULL, "fitting the draws", false},
                         OK_OUTCOME_SIZE, (double *)outcomes));
    int converged = 0;
    for (int d = 0; d < s->count; d++)
        converged += outcomes[d].converged != 0;
    ok_note("simulate: %d of %d fits converged", converged, s->count);
    if (converged < s->count)
        ok_warn("%d fits of draws did not converge, and count with their best points",
                s->count - converged);
    json_t *parameters = json_object();
    for (int k = 0; k < s->unknown.count; k++)
        if (s->unknown.slots[k].state == OK_FREE)
            json_object_set_new(parameters, s->unknown.slots[k].name,
                                describe_estimates(s, outcomes, k));
    json_object_update_new(section,
                           json_pack("{si so}", "converged", converged, "estimates", parameters));
    return ok_agree(all.comm, all.rank == 0 ? write_estimates(s, outcomes, path) : OK_SUCCESS);
}

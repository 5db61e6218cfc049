#include "infer/dynamic/dynamic.h"

#include "base/algebra.h"

#include <gsl/gsl_statistics_double.h>
#include <inttypes.h>
#include <string.h>

double ok_hyper_free(const ok_hyper *hyper, double value)
{
    return hyper->domain == OK_ABOVE_ZERO   ? log(value)
           : hyper->domain == OK_WITHIN_ONE ? 2 * atanh(value)
                                            : log(value / (1 - value));
}

double ok_hyper_value(const ok_hyper *hyper, double free)
{
    return hyper->domain == OK_ABOVE_ZERO   ? exp(free)
           : hyper->domain == OK_WITHIN_ONE ? tanh(free / 2)
                                            : 1 / (1 + exp(-free));
}

static void add_hyper(ok_dynamic *model, const char *process, const char *name, ok_hyper hyper)
{
    snprintf(hyper.name, sizeof hyper.name, "%s%s%.80s", name, process ? "." : "",
             process ? process : "");
    hyper.value = hyper.domain == OK_WITHIN_ONE ? 0.5 : hyper.median;
    model->hypers[model->hyper_count++] = hyper;
}

static double mean_square(const ok_observations *rows, int covariate)
{
    double sum = 0;
    for (int64_t i = 0; i < rows->count; i++)
        sum += pow(rows->covariates[i * rows->covariate_count + covariate], 2);
    return sum / (double)rows->count;
}

static void add_hypers(ok_dynamic *model, ok_process *process, double variance, double extent)
{
    const char *name = process->covariate < 0 ? NULL : process->name;
    process->hyper = model->hyper_count;
    add_hyper(
        model, name, "variance",
        (ok_hyper){.median = name ? variance / 10 / mean_square(model->train, process->covariate)
                                  : variance / 2,
                   .spread = 2,
                   .power = name ? 0.25 : 0});
    add_hyper(model, name, "correlation", (ok_hyper){.domain = OK_WITHIN_ONE, .spread = 2});
    if (!process->spatial)
        return;
    if (model->markov->form == OK_SPDE)
        add_hyper(model, name, "range", (ok_hyper){.median = extent / 8, .spread = 1.5});
    else if (model->markov->form == OK_NEIGHBOURS)
        add_hyper(model, name, "phi", (ok_hyper){.median = 10, .spread = 2.5});
    else
        add_hyper(model, name, "phi",
                  (ok_hyper){.domain = OK_ZERO_TO_ONE, .median = 0.5, .spread = 2});
}

/* Zellner's prior, which no change of units alters: the fitted values scatter about the mean of all
 * values, or about zero if the mean has no constant. */
static void set_prior(ok_dynamic *model, double breadth)
{
    const ok_design *design = &model->design;
    const int64_t n = design->n;
    const double *y = model->train->value,
                 centre = ok_mean_has_constant(&model->mean) ? gsl_stats_mean(y, 1, (size_t)n) : 0;
    model->prior_variance = breadth * breadth * gsl_stats_tss_m(y, 1, (size_t)n, centre);
    for (int64_t j = 0; j < design->p; j++)
        model->prior_means[j] =
            centre * (double)n * gsl_stats_mean(design->columns + (1 + j) * n, 1, (size_t)n) -
            design->offset[j];
}

ok_status ok_dynamic_prepare(ok_dynamic *model, ok_pool *pool, const ok_observations *train,
                             double breadth)
{
    OK_SCOPED_POOL(scratch);
    ok_design *design = &model->design;
    model->train = train;
    OK_TRY(ok_design_make(pool, &model->mean, &model->geometry, train,
                          &(ok_span){0, train->count, 0}, &(int64_t){0}, 1, design));
    const double variance = design->squares / (double)train->count;
    if (!(design->share > 1e-14))
        return OK_REFUSE("all values are equal, or the mean's terms explain them exactly; check "
                         "data.value, or drop a term");
    if (!(variance > 1e-100 && variance < 1e100))
        return OK_REFUSE("the values are too large or too small to square; use data.scale");
    model->prior_means = OK_NEW(pool, double, design->p);
    const ok_points points = ok_points_new(&scratch, train->count);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(ok_pool_check(&scratch));
    set_prior(model, breadth);
    ok_points_place(&points, &model->geometry, train, 0);
    int counts[2] = {0};
    model->hyper_count = 0;
    add_hyper(model, NULL, "nugget", (ok_hyper){.median = variance / 5, .spread = 2, .power = 0.5});
    for (ok_process *p = model->processes; p < model->processes + model->process_count; p++) {
        p->slot = counts[p->spatial]++;
        add_hypers(model, p, variance, ok_points_extent(&points));
    }
    model->fields = counts[true];
    model->block = model->fields * model->markov->near.count + counts[false];
    return OK_SUCCESS;
}

static bool locate(const ok_dynamic *model, const ok_observations *places, int64_t row,
                   int64_t *triangle, int64_t *nodes, double *weights)
{
    double memory[OK_COORDINATES];
    const ok_points point = ok_points_in(memory, 1);
    ok_points_place(&point, &model->geometry, places, row);
    const bool inside = ok_mesh_locate(model->mesh, &point, 0, triangle, weights);
    memcpy(nodes, model->mesh->triangles[*triangle], sizeof *model->mesh->triangles);
    return inside;
}

bool ok_dynamic_loading(const ok_dynamic *model, const ok_observations *places, int64_t row,
                        int process, int64_t *triangle, ok_loading *loading)
{
    int64_t nodes[3] = {places->site[row]};
    double weights[3] = {1};
    loading->count = 0;
    if (model->mesh && !locate(model, places, row, triangle, nodes, weights))
        return false;
    const int64_t first = ok_dynamic_step(model, places->time[row]) * model->block;
    for (int k = 0; k < model->process_count; k++) {
        const ok_process *p = &model->processes[k];
        if (process >= 0 && k != process)
            continue;
        const double factor =
            process >= 0 || p->covariate < 0
                ? 1
                : places->covariates[row * places->covariate_count + p->covariate];
        for (int c = 0; c < (p->spatial && model->mesh ? 3 : 1); c++) {
            const int64_t node =
                p->spatial ? model->markov->numbers[nodes[c]] : model->markov->near.count;
            loading->places[loading->count] = (int32_t)(first + node * model->fields + p->slot);
            loading->weights[loading->count++] = p->spatial ? factor * weights[c] : factor;
        }
    }
    return true;
}

void ok_dynamic_terms(const ok_dynamic *model, const ok_observations *places, int64_t row,
                      double *terms)
{
    ok_mean_fill(&model->mean, &model->geometry, places, row, 1, terms);
    ok_divide_right(1, model->design.p, model->design.triangle, model->design.p, terms, 1);
}

void ok_dynamic_unit(const ok_dynamic *model, int column, double *terms)
{
    for (int j = 0; j < model->design.p; j++)
        terms[j] = j == column;
    ok_divide_right(1, model->design.p, model->design.triangle, model->design.p, terms, 1);
}

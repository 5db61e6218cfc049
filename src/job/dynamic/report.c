/* A dynamic regression's marginal posteriors and criteria. */
#include "job/dynamic/dynamic.h"

#include "base/log.h"
#include "io/growing.h"

static json_t *describe(const ok_marginal *m)
{
    return json_pack("{so so so so so}", "mean", ok_json_number(m->mean), "sd",
                     ok_json_number(m->sd), "lower", ok_json_number(m->lower), "median",
                     ok_json_number(m->median), "upper", ok_json_number(m->upper));
}

static ok_phrase column_name(const ok_dynamic *model, int column)
{
    return ok_mean_column_name(&model->mean, &model->geometry, column);
}

static void add_marginals(const ok_dynamic_fit *fit, json_t *section)
{
    const ok_dynamic *model = &fit->model;
    const ok_posterior *p = &fit->posterior;
    json_t *coefficients = json_object(), *hypers = json_object();
    double mode[OK_MAX_HYPERS];
    ok_posterior_values(p, p->mode.at, mode);
    for (int j = 0; j < model->design.p; j++)
        json_object_set_new(coefficients, column_name(model, j).text,
                            describe(&p->coefficients[j]));
    for (int k = 0; k < model->hyper_count; k++) {
        const ok_hyper *h = &model->hypers[k];
        json_t *own = describe(&p->hypers[k]);
        if (!h->fixed)
            json_object_update_new(own,
                                   json_pack("{so s{sf sf}}", "mode", ok_json_number(mode[k]),
                                             "prior", "median", h->median, "spread", h->spread));
        json_object_set_new(hypers, h->name, own);
    }
    json_object_update_new(
        section,
        json_pack("{so so so so so so so so}", "coefficients", coefficients, "hyperparameters",
                  hypers, "log_marginal_likelihood", ok_json_number(p->log_evidence), "dic",
                  ok_json_number(p->dic), "dic_parameters", ok_json_number(p->dic_parameters),
                  "conditional_dic", ok_json_number(p->conditional_dic), "waic",
                  ok_json_number(p->waic), "waic_parameters", ok_json_number(p->waic_parameters)));
}

static ok_status write_densities(const ok_dynamic_fit *fit, ok_folder *folder)
{
    OK_SCOPED_POOL(pool);
    const ok_dynamic *model = &fit->model;
    ok_growing table =
        ok_growing_new(&pool, 1, (const char *const[]){"name", "value", "density", NULL});
    ok_note("  %-20s %11s %10s   95%% interval", "", "mean", "sd");
    for (int j = 0; j < model->design.p + model->hyper_count; j++) {
        const int k = j - model->design.p;
        const ok_marginal *m = k < 0 ? &fit->posterior.coefficients[j] : &fit->posterior.hypers[k];
        const char *name =
            k < 0 ? ok_pool_print(&pool, "%s", column_name(model, j).text) : model->hypers[k].name;
        if (k >= 0 && model->hypers[k].fixed)
            continue;
        ok_note("  %-20s %11.5g %10.3g   %.4g to %.4g", name, m->mean, m->sd, m->lower, m->upper);
        for (int i = 0; i < OK_DENSITY_POINTS; i++)
            ok_growing_add(&table, &name, (const double[]){m->values[i], m->densities[i]});
    }
    return ok_growing_write(&table, 0, folder, "marginals.csv");
}

static ok_status write_mesh(const ok_mesh *mesh, ok_folder *folder)
{
    OK_SCOPED_POOL(pool);
    ok_growing table =
        ok_growing_new(&pool, 0,
                       (const char *const[]){"triangle", "node", mesh->sphere ? "lon" : "x",
                                             mesh->sphere ? "lat" : "y", NULL});
    for (int64_t t = 0; t < mesh->triangle_count; t++)
        for (int c = 0; c < 3; c++) {
            const double *p = mesh->nodes[mesh->triangles[t][c]];
            ok_growing_add(
                &table, NULL,
                (const double[]){(double)t, (double)mesh->triangles[t][c],
                                 mesh->sphere ? atan2(p[1], p[0]) / OK_DEGREE : p[0],
                                 mesh->sphere ? atan2(p[2], hypot(p[0], p[1])) / OK_DEGREE : p[1]});
        }
    return ok_growing_write(&table, 0, folder, "mesh.csv");
}

static void warn(const ok_dynamic *model, const ok_posterior *p)
{
    if (!p->mode.converged)
        ok_warn("the search for the hyperparameters' mode did not converge in %d iterations; raise "
                "fit.max_iterations, or fix some",
                p->mode.iterations);
    if (p->count > 1 && p->effective < (p->how.kind == OK_SOBOL ? 50 : 0.3 * p->count))
        ok_warn(
            "the hyperparameters' posterior is far from normal, and the integral's %d points are "
            "worth only %.0f; raise dynamic.points, narrow a prior, or simplify the model",
            p->count, p->effective);
    const double range = p->hypers[model->processes[0].hyper + 2].median;
    if (model->mesh && range < model->mesh->edge)
        ok_warn(
            "the field's range of %.3g is shorter than the mesh's edge of %.3g, so the field is a "
            "rough match of a Matern; shorten dynamic.mesh.edge",
            range, model->mesh->edge);
}

ok_status ok_dynamic_report(const ok_dynamic_fit *fit, ok_folder *folder, json_t *section)
{
    const ok_dynamic *model = &fit->model;
    const ok_posterior *p = &fit->posterior;
    add_marginals(fit, section);
    if (!folder)
        return OK_SUCCESS;
    json_object_update_new(
        section, json_pack("{sI sI ss sb si si s{ss si sf}}", "times", (json_int_t)model->times,
                           "nodes", (json_int_t)model->markov->near.count, "solver",
                           p->how.banded ? "band" : "mumps", "converged", p->mode.converged,
                           "iterations", p->mode.iterations, "factorizations", p->evaluations,
                           "integration", "method", ok_cubature_names[p->how.kind], "points",
                           p->count, "effective_points", p->effective));
    ok_note("posterior: log marginal likelihood %.3f, DIC %.2f, WAIC %.2f", p->log_evidence, p->dic,
            p->waic);
    OK_TRY(write_densities(fit, folder));
    warn(model, p);
    if (!model->mesh)
        return OK_SUCCESS;
    json_object_set_new(
        section, "mesh",
        json_pack("{sf sf}", "edge", model->mesh->edge, "margin", model->mesh->margin));
    return write_mesh(model->mesh, folder);
}

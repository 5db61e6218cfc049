/* The graph or the mesh of a dynamic regression. */
#include "job/dynamic/dynamic.h"

#include "base/log.h"
#include "io/csv.h"
#include "space/sites.h"

#include <inttypes.h>
#include <string.h>

/* The first two columns name the sites of a pair. Pairs with a site that has no data are dropped.
 */
static ok_status read_pairs(ok_study *study, const char *path, ok_edges *edges)
{
    OK_SCOPED_POOL(pool);
    const int64_t sites = study->dataset.site_count;
    ok_table table;
    OK_TRY(ok_csv_read(&pool, path, &table));
    if (table.column_count < 2)
        return OK_REFUSE("%s has one column; a graph has two, with a pair of sites in each row",
                         path);
    const int64_t rows = table.rows;
    int64_t *from = OK_NEW(&pool, int64_t, 2 * rows), *to = from + rows;
    *edges = (ok_edges){0, OK_NEW(&study->pool, ok_edge, rows)};
    OK_TRY(ok_pool_check(&pool));
    OK_TRY(ok_pool_check(&study->pool));
    OK_TRY(ok_find_texts(study->dataset.site_names, sites, table.columns[0].text, rows, from));
    OK_TRY(ok_find_texts(study->dataset.site_names, sites, table.columns[1].text, rows, to));
    for (int64_t i = 0; i < rows; i++)
        if (from[i] >= 0 && to[i] >= 0 && from[i] != to[i])
            edges->items[edges->count++] = (ok_edge){from[i], to[i], 1};
    if (edges->count == 0)
        return OK_REFUSE("%s pairs no two sites of the data, such as '%s'; its first two columns "
                         "must hold the ids of data.site",
                         path, study->dataset.site_names[0]);
    if (edges->count < rows)
        ok_note("graph: %" PRId64 " of the %" PRId64
                " pairs do not join two sites of the data, and "
                "are left out",
                rows - edges->count, rows);
    return OK_SUCCESS;
}

static ok_status read_graph(ok_study *study, ok_dynamic_job *d)
{
    const ok_job *job = &study->job;
    const ok_group group = job->group;
    const int64_t sites = study->dataset.site_count;
    if (sites > OK_MAX_NODES)
        return OK_REFUSE("a graph holds at most %d sites; select fewer, or use a mesh",
                         OK_MAX_NODES);
    const char *path = ok_job_input(job, &study->pool, ok_job_text(job, "dynamic.graph", ""));
    ok_edges edges = {0};
    OK_TRY(ok_agree(group.comm, group.rank == 0 ? read_pairs(study, path, &edges) : OK_SUCCESS));
    ok_group_share(group, &edges.count, sizeof edges.count);
    edges.items =
        ok_group_share_array(group, &study->pool, edges.items, edges.count, sizeof(ok_edge));
    if (!edges.items)
        return OK_FAILED;
    study->regressing.neighbours = edges;
    ok_study_note_input(study, edges.items, (size_t)edges.count * sizeof(ok_edge));
    const bool printed = strcmp(ok_job_text(job, "dynamic.precision", ""), "printed") == 0;
    OK_TRY(
        ok_agree(group.comm, ok_markov_make(&study->pool, printed ? OK_AS_PRINTED : OK_NEIGHBOURS,
                                            sites, edges, NULL, &d->markov)));
    ok_phrase alone = {""};
    for (int64_t s = 0; s < sites; s++)
        if (d->markov.near.starts[d->markov.numbers[s] + 1] -
                d->markov.near.starts[d->markov.numbers[s]] ==
            1)
            ok_phrase_list(&alone, "%s", study->dataset.site_names[s]);
    if (alone.text[0])
        ok_warn(
            "%s gives no neighbour to these sites, which are then independent of all others: %s",
            path, alone.text);
    return OK_SUCCESS;
}

static ok_status make_mesh(ok_study *study, ok_dynamic_job *d)
{
    OK_SCOPED_POOL(pool);
    ok_mesh *mesh = &d->mesh;
    *mesh = (ok_mesh){.edge = ok_job_number(&study->job, "dynamic.mesh.edge", 0),
                      .margin = ok_job_number(&study->job, "dynamic.mesh.margin", 0)};
    const ok_points sites = ok_points_new(&pool, d->sites.count);
    OK_TRY(ok_pool_check(&pool));
    ok_points_place(&sites, &d->frame.geometry, &d->sites, 0);
    OK_TRY(ok_mesh_make(&study->pool, &d->frame.geometry, &sites, mesh));
    const ok_edges edges = {3 * mesh->triangle_count,
                            OK_NEW(&pool, ok_edge, 3 * mesh->triangle_count)};
    double *areas = OK_NEW(&pool, double, mesh->count);
    OK_TRY(ok_pool_check(&pool));
    ok_mesh_elements(mesh, edges.items, areas);
    d->frame.mesh = mesh;
    return ok_markov_make(&study->pool, OK_SPDE, mesh->count, edges, areas, &d->markov);
}

static ok_status find_sites(ok_study *study, ok_dynamic_job *d)
{
    OK_SCOPED_POOL(pool);
    const ok_observations *all = &study->dataset.all;
    const int width = all->covariate_count;
    int64_t *rows = OK_NEW(&pool, int64_t, study->dataset.site_count);
    OK_TRY(ok_pool_check(&pool));
    for (int64_t i = 0; i < all->count; i++)
        rows[all->site[i]] = i;
    d->sites = ok_observations_pick(&study->pool, all, rows, study->dataset.site_count);
    OK_TRY(ok_pool_check(&study->pool));
    for (int64_t i = 0; i < all->count * width; i++) {
        double *own = &d->sites.covariates[all->site[i / width] * width + i % width];
        *own = *own == all->covariates[i] ? *own : NAN;
    }
    return OK_SUCCESS;
}

ok_status ok_dynamic_read_space(ok_study *study, ok_dynamic_job *dynamic)
{
    const ok_job *job = &study->job;
    dynamic->frame.markov = &dynamic->markov;
    OK_TRY(ok_agree(job->group.comm, find_sites(study, dynamic)));
    return ok_job_get(job, "dynamic.graph")
               ? ok_job_at(job, "dynamic.graph", read_graph(study, dynamic))
               : ok_job_at(job, "dynamic.mesh",
                           ok_agree(job->group.comm, make_mesh(study, dynamic)));
}

#include "engine/engine.h"

#include "base/machine.h"
#include "base/text.h"
#include "engine/dense/kronecker.h"

#include <inttypes.h>
#include <string.h>

extern const ok_engine_kind ok_series_engine, ok_varying_engine;

const char *const ok_engine_names[] = {"auto", "dense", "sparse", "rings", "vecchia", NULL};

static const ok_engine_kind *const kinds[] = {&ok_dense_engine, &ok_sparse_engine, &ok_rings_engine,
                                              &ok_vecchia_engine};

enum { MOST_FOR_DENSE = 25000 };

static const double idle_bytes = 6.5e7; /* libraries, MPI and the BLAS's buffers */

static ok_status check_demand(const ok_engine_options *options, ok_demand demand, bool *nearly)
{
    const ok_engine_kind *kind = options->kind;
    if (demand.model->varying && kind != &ok_dense_engine)
        return OK_REFUSE("the %s engine cannot serve model.varying, which the dense one does",
                         kind->name);
    if (kind->needs_support && !ok_model_is_compact(demand.model))
        return OK_REFUSE(
            "the %s engine needs a model with compact support; add model.taper, or choose "
            "the wendland or spherical family, or the dense engine",
            kind->name);
    for (int64_t i = 0; kind->serves && i < demand.count; i++)
        if (kind->serves(options, &demand.sets[i], demand.model, nearly) != OK_SUCCESS)
            return OK_REFUSE("the %s engine cannot serve this job, as %s", kind->name,
                             ok_message());
    return OK_SUCCESS;
}

/* The most points in a whole dense matrix. */
static int64_t most_dense(const ok_engine_options *options, ok_demand demand)
{
    int64_t most = 0;
    for (const ok_points *set = demand.sets; set < demand.sets + demand.count; set++)
        if (set->count > most && ok_engine_form(options, set, demand.model) == &ok_dense_engine)
            most = set->count;
    return most;
}

ok_status ok_engine_choose(const char *name, ok_demand demand, ok_engine_options *options,
                           ok_phrase *notice)
{
    const int named = ok_name_index(name, ok_engine_names);
    bool nearly = false;
    *notice = (ok_phrase){""};
    options->kind = named > 0               ? kinds[named - 1]
                    : demand.model->varying ? &ok_dense_engine
                                            : &ok_rings_engine;
    options->automatic = named == 0;
    const ok_status status = check_demand(options, demand, &nearly);
    if (status == OK_SUCCESS || (named > 0 && options->kind->needs_support))
        return status;
    if (named > 0)
        return OK_REFUSE("%s; choose another engine, or auto", ok_message());
    if (nearly)
        ok_phrase_list(notice, "%s", ok_message());
    options->kind = ok_model_is_compact(demand.model) ? &ok_sparse_engine : &ok_dense_engine;
    if (most_dense(options, demand) > MOST_FOR_DENSE) {
        options->kind = &ok_vecchia_engine;
        ok_phrase_list(notice,
                       "%sfor over %d points the approximate vecchia engine is taken; `engine: "
                       "dense` is exact",
                       nearly ? "and " : "", MOST_FOR_DENSE);
    }
    return OK_SUCCESS;
}

const ok_engine_kind *ok_engine_form(const ok_engine_options *options, const ok_points *points,
                                     const ok_model *model)
{
    if (model->varying)
        return &ok_varying_engine;
    if (options->time_block > 0)
        return &ok_series_engine;
    bool nearly;
    if (options->kind == &ok_rings_engine && options->automatic &&
        options->kind->serves(&(ok_engine_options){0}, points, model, &nearly) != OK_SUCCESS)
        return ok_model_is_compact(model) ? &ok_sparse_engine : &ok_dense_engine;
    return options->kind == &ok_dense_engine && !options->no_kronecker &&
                   ok_kronecker_sites(points, model) > 0
               ? &ok_kronecker_engine
               : options->kind;
}

ok_status ok_engine_start(const ok_engine_options *options, const ok_model *model, ok_group all)
{
    const ok_engine_kind *kind =
        options->automatic && options->kind == &ok_rings_engine && ok_model_is_compact(model)
            ? &ok_sparse_engine
            : options->kind;
    return kind->start ? kind->start(all) : OK_SUCCESS;
}

double ok_entry_cost(const ok_model *model)
{
    return model && ok_model_is_timed(model) ? 1500 : 100;
}

ok_status ok_engine_predict(const ok_engine_options *options, const ok_points *points,
                            const ok_model *model, int ranks, ok_engine_size *size)
{

    OK_TRY(ok_engine_form(options, points, model)->size(options, points, model, ranks, size));
    size->bytes += idle_bytes + 300 * (double)points->count; /* and the observations */
    return OK_SUCCESS;
}

/* What else would serve: another engine as the model is, or the sparse one with a taper. */
static ok_phrase other_engines(const ok_engine_kind *kind, const ok_points *points,
                               const ok_model *model, int ranks, double room)
{
    ok_phrase fitting = {""};
    for (int i = 0; i < OK_COUNT(kinds) && !fitting.text[0]; i++) {
        const ok_engine_options options = {.kind = kinds[i]};
        ok_engine_size size;
        bool nearly;
        if (kinds[i] != kind && points->x &&
            check_demand(&options, (ok_demand){model, 1, points}, &nearly) == OK_SUCCESS &&
            ok_engine_predict(&options, points, model, ranks, &size) == OK_SUCCESS &&
            size.bytes <= room)
            fitting = ok_phrase_of("the %s%s engine would fit, ",
                                   kinds[i]->exact ? "" : "approximate ", kinds[i]->name);
    }
    return ok_phrase_of("%s%s", fitting.text,
                        model->varying ? "fewer times, and fewer sites with long gaps, need less"
                        : !kind->exact ? "fewer engine.neighbours need less"
                        : ok_model_is_timed(model) ? "a short fit.time_block needs far less"
                        : kind->needs_support
                            ? "a shorter support needs less"
                            : "with a model.taper, the sparse engine needs far less");
}

ok_status ok_engine_check_memory(const ok_engine_options *options, const ok_points *points,
                                 const ok_model *model, int ranks, ok_group group)
{
    const char *source;
    const double room = ok_rank_memory(group, &source);
    ok_engine_size size;
    OK_TRY(ok_agree(group.comm, ok_engine_predict(options, points, model, ranks, &size)));
    if (size.bytes <= room)
        return OK_SUCCESS;
    const ok_phrase others = other_engines(options->kind, points, model, ranks, room);
    return OK_REFUSE(
        "the %s engine needs %.3g GB a rank for %" PRId64 " observations on %d rank%s "
        "(%.3g GB in all), and a rank has %.3g GB by %s; %s, or else use more nodes, or "
        "fewer observations with train.sample",
        options->kind->name, size.bytes / 1e9, points->count, ranks, ranks == 1 ? "" : "s",
        size.bytes * ranks / 1e9, room / 1e9, source, others.text);
}

double ok_engine_cost(const ok_engine_options *options, int64_t n, int64_t vectors)
{
    const double size = (double)n;
    return (options->kind && options->kind != &ok_dense_engine ? 1e3 * sqrt(size) : size * size) *
               (size + 20 * (double)vectors) +
           1e6;
}

ok_status ok_engine_groups(const ok_engine_options *options, const ok_model *model, ok_group all,
                           const ok_workload *work, int *groups, bool *hold)
{
    enum { TOO_SMALL_TO_SHARE = 600, MOST_HELD = 64 };
    double total = 0, dearest = 0;
    for (int64_t i = 0; i < work->count; i++) {
        total += work->costs ? work->costs[i] : 1;
        dearest = fmax(dearest, work->costs ? work->costs[i] : 1);
    }
    /* No group should wait long for the one with the dearest matrix. */
    const double balanced =
        work->largest.count < TOO_SMALL_TO_SHARE ? all.size : fmax(1, 1.25 * total / dearest);
    *groups = (int)fmin(fmin(options->groups ? options->groups : balanced, all.size),
                        (double)work->count);
    ok_status status;
    while ((status = ok_engine_check_memory(options, &work->largest, model, all.size / *groups,
                                            all)) != OK_SUCCESS &&
           !options->groups && *groups > 1)
        *groups /= 2;
    if (status != OK_SUCCESS || !hold)
        return status;
    ok_engine_size size;
    OK_TRY(ok_agree(all.comm,
                    ok_engine_predict(options, &work->largest, model, all.size / *groups, &size)));
    const char *source;
    const double each = (double)work->count / *groups;
    *hold = each <= 1 || (each <= MOST_HELD &&
                          each * (size.bytes - idle_bytes) < ok_rank_memory(all, &source) / 4);
    return OK_SUCCESS;
}

ok_engine ok_engine_of(const ok_engine_options *options, ok_group group, const ok_points *points,
                       ok_kernel *kernel)
{
    return (ok_engine){.options = *options,
                       .kind = ok_engine_form(options, points, ok_kernel_model(kernel)),
                       .group = group,
                       .points = *points,
                       .kernel = kernel};
}

ok_status ok_engine_open(ok_engine *engine)
{
    return engine->state ? OK_SUCCESS : engine->kind->open(engine);
}

void ok_engine_close(ok_engine *engine)
{
    if (engine->state && engine->kind->close)
        engine->kind->close(engine);
    ok_pool_free(&engine->pool);
    engine->state = NULL;
}

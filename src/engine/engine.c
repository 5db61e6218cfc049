#include "engine/engine.h"

#include "base/machine.h"
#include "base/text.h"
#include "engine/dense/kronecker.h"

#include <inttypes.h>
#include <string.h>

extern const ok_engine_kind ok_dense_engine, ok_sparse_engine, ok_series_engine;

const char *const ok_engine_names[] = {"auto", "dense", "sparse", "rings", "vecchia", NULL};

static const ok_engine_kind *const kinds[] = {&ok_dense_engine, &ok_sparse_engine};

static const double idle_bytes = 6.5e7; /* libraries, MPI and the BLAS's buffers */

ok_status ok_engine_choose(const char *name, const ok_model *model, const ok_engine_kind **kind)
{
    const bool compact = ok_model_is_compact(model);
    if (strcmp(name, "auto") == 0)
        name = compact ? "sparse" : "dense";
    *kind = NULL;
    for (int i = 0; i < OK_COUNT(kinds); i++)
        if (strcmp(name, kinds[i]->name) == 0)
            *kind = kinds[i];
    if (!*kind)
        return OK_REFUSE("this version has no %s engine; use dense, sparse or auto", name);
    if ((*kind)->needs_support && !compact)
        return OK_REFUSE(
            "the %s engine needs a model with compact support; add model.taper, or choose "
            "the wendland or spherical family, or the dense engine",
            name);
    return OK_SUCCESS;
}

const ok_engine_kind *ok_engine_form(const ok_engine_options *options, const ok_points *points,
                                     const ok_model *model)
{
    if (options->time_block > 0)
        return &ok_series_engine;
    return options->kind == &ok_dense_engine && !options->no_kronecker &&
                   ok_kronecker_sites(points, model) > 0
               ? &ok_kronecker_engine
               : options->kind;
}

ok_status ok_engine_start(const ok_engine_options *options, ok_group all)
{
    return options->kind->start ? options->kind->start(all) : OK_SUCCESS;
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
    for (int i = 0; i < OK_COUNT(kinds); i++) {
        ok_engine_options options = {0};
        ok_engine_size size;
        if (kinds[i] != kind &&
            ok_engine_choose(kinds[i]->name, model, &options.kind) == OK_SUCCESS &&
            ok_engine_predict(&options, points, model, ranks, &size) == OK_SUCCESS &&
            size.bytes <= room)
            return ok_phrase_of("the %s engine would fit", kinds[i]->name);
    }
    return ok_phrase_of("%s", ok_model_is_timed(model) ? "a short fit.time_block needs far less"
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
    return (options->kind && options->kind->needs_support ? 1e3 * sqrt(size) : size * size) *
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

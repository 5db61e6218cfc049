#include "engine/engine.h"

#include "base/machine.h"
#include "base/text.h"

#include <inttypes.h>
#include <string.h>

extern const ok_engine_kind ok_dense_engine, ok_sparse_engine;

const char *const ok_engine_names[] = {"auto", "dense", "sparse", "rings", "vecchia", NULL};

static const ok_engine_kind *const kinds[] = {&ok_dense_engine, &ok_sparse_engine};

ok_status ok_engine_choose(const char *name, const ok_model *model, const ok_engine_kind **kind)
{
    const bool compact = !isinf(ok_model_support(model)) || !isinf(ok_model_time_support(model));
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

void ok_engines_finish(void)
{
    for (int i = 0; i < OK_COUNT(kinds); i++)
        if (kinds[i]->finish)
            kinds[i]->finish();
}

ok_status ok_engine_predict(const ok_engine_options *options, const ok_points *points,
                            const ok_model *model, int ranks, ok_engine_size *size)
{
    const double idle_bytes = 1.2e8; /* libraries, MPI and the BLAS's buffers */
    OK_TRY(options->kind->size(options, points, model, ranks, size));
    size->bytes += idle_bytes;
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
    return ok_phrase_of("%s", kind->needs_support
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

ok_status ok_engine_open(ok_engine *engine, const ok_engine_options *options, ok_group group,
                         const ok_points *points, const ok_model *model)
{
    *engine =
        (ok_engine){.options = *options, .kind = options->kind, .group = group, .points = *points};
    engine->kernel = ok_kernel_new(&engine->pool, model, ok_best_path());
    OK_TRY(ok_pool_agree(&engine->pool, group.comm));
    return engine->kind->open(engine);
}

void ok_engine_close(ok_engine *engine)
{
    if (engine->state && engine->kind->close)
        engine->kind->close(engine);
    ok_pool_free(&engine->pool);
    engine->state = NULL;
}

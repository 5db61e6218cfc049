#include "engine/engine.h"

#include "base/machine.h"
#include "base/text.h"

#include <inttypes.h>

extern const ok_engine_kind ok_dense_engine;

const char *const ok_engine_names[] = {"auto", "dense", "sparse", "rings", "vecchia", NULL};

/* In the order of the names; NULL for an engine that is not built. */
static const ok_engine_kind *const kinds[OK_COUNT(ok_engine_names)] = {&ok_dense_engine,
                                                                       &ok_dense_engine};

ok_status ok_engine_choose(const char *name, const ok_engine_kind **kind)
{
    const int index = ok_name_index(name, ok_engine_names);
    if (index < 0)
        return OK_REFUSE("unknown engine '%s'; %s", name, ok_suggest(name, ok_engine_names).text);
    *kind = kinds[index];
    if (!*kind)
        return OK_REFUSE("this version has no %s engine; use dense or auto", name);
    return OK_SUCCESS;
}

ok_status ok_engine_check_memory(const ok_engine_options *options, int64_t points, int ranks,
                                 ok_group group)
{
    const char *source;
    const double room = ok_rank_memory(group, &source);
    double need;
    OK_TRY(options->kind->size(options, points, ranks, &need));
    if (need <= room)
        return OK_SUCCESS;
    return OK_REFUSE(
        "the %s engine needs %.3g GB a rank for %" PRId64 " observations on %d rank%s "
        "(%.3g GB in all), and a rank has %.3g GB by %s; no other engine of this "
        "version would fit, so use more nodes, or fewer observations with train.sample",
        options->kind->name, need / 1e9, points, ranks, ranks == 1 ? "" : "s", need * ranks / 1e9,
        room / 1e9, source);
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

#include "model/space_time.h"

#include "model/special.h"

#include <string.h>

/* The table of slots doubles while it is a quarter full. Lags past the capacity are evaluated each
 * time they are met. */
enum { FIRST_BITS = 12, LAST_BITS = 22, CAPACITY = 1 << (LAST_BITS - 2) };

static double factor_at(const ok_structure *structure, const double *values, ok_distance distance,
                        double lag)
{
    double correlation;
    double *const none[OK_MAX_FAMILY_PARAMETERS] = {NULL};
    structure->family->correlation(values + structure->variance + 1, &(ok_lags){1, distance, &lag},
                                   &correlation, none);
    return correlation;
}

static double separable_at(const ok_model *model, const double *values, const ok_lag *lag)
{
    const ok_structure *space = &model->structures[0], *time = &model->structures[1];
    return ok_with_site_nugget(values[time->variance], lag,
                               factor_at(space, values, model->distance, lag->h)) *
           factor_at(time, values, OK_EUCLIDEAN, fabs(lag->u));
}

static double taper_at(const ok_model *model, double h)
{
    if (model->taper.shape == 0)
        return 1;
    ok_special w;
    ok_taper_values(&model->taper, 1, &h, &w);
    return w.value;
}

double ok_space_time_covariance(const ok_model *model, const double *values, ok_lag lag)
{
    lag.step = model->time_step;
    double sum = 0, sill = 0;
    for (int s = 0; s < model->structure_count; s++) {
        const double *p = values + model->structures[s].variance;
        sill += p[0];
        sum += p[0] * (model->separable ? separable_at(model, values, &lag)
                                        : model->structures[s].family->at(p + 1, &lag));
    }
    if (model->drift >= 0) { /* a triangle that the prevailing wind carries east */
        const double weight = values[model->drift], speed = values[model->drift + 1];
        sum +=
            weight * (sill * fmax(0, 1 - fabs(lag.hx - speed * lag.u) / (2 * fabs(speed))) - sum);
    }
    return sum * taper_at(model, lag.h);
}

double ok_model_at_lag(const ok_model *model, ok_lag lag)
{
    if (ok_model_is_timed(model))
        return ok_space_time_covariance(model, model->values, lag);
    if (model->ratio >= 0) {
        const double angle = model->values[model->angle] * OK_DEGREE;
        lag.h = hypot(sin(angle) * lag.hx + cos(angle) * lag.hy,
                      (cos(angle) * lag.hx - sin(angle) * lag.hy) / model->values[model->ratio]);
    }
    double value;
    ok_model_covariance(model, 1, &lag.h, &value, NULL);
    return value;
}

double ok_model_pace(const ok_model *model, const ok_points *points)
{
    if (!ok_model_is_timed(model))
        return 0;
    const double extent = fmax(ok_points_extent(points), 1e-100), near = 1e-9 * extent,
                 step = fmax(model->time_step,
                             1e-3 * ok_points_duration(points) / cbrt((double)points->count)),
                 in_time = ok_model_at_lag(model, (ok_lag){near, 0, near, step, 0});
    int power = (int)ceil(2 * log2(extent / step));
    for (int tries = 0; tries < 40; tries++, power--) {
        const double h = step * exp2(power / 2.0);
        if (ok_model_at_lag(model, (ok_lag){h, 0, h, 0, 0}) > in_time)
            break;
    }
    return exp2(power / 2.0);
}

double ok_model_nudge(const ok_model *model, int k)
{
    const ok_bounds bounds = model->slots[k].definition->bounds;
    const double size = fabs(model->values[k]),
                 least = k == model->nugget || model->slots[k].kind == OK_COEFFICIENT
                             ? 1e-4 * fabs(ok_model_sill(model))
                             : 0.1;
    return 1e-5 * (bounds.lower >= 0 && !bounds.reaches_lower ? size : fmax(size, least));
}

static double difference_at(const ok_model *model, int k, ok_lag lag)
{
    const double step =
        model->slots[k].kind == OK_VARIANCE && model->values[k] == 0 ? 1 : ok_model_nudge(model, k);
    double values[OK_MAX_PARAMETERS];
    memcpy(values, model->values, sizeof values);
    values[k] = model->values[k] + step;
    const double ahead = ok_space_time_covariance(model, values, lag);
    values[k] = model->values[k] - step;
    return (ahead - ok_space_time_covariance(model, values, lag)) / (2 * step);
}

/* Fills slopes[k], and the others of its family if that gives them all at once. */
static void fill_slope(const ok_model *model, int k, ok_lag lag, double *slopes)
{
    const ok_structure *structure =
        model->slots[k].structure < 0 ? NULL : &model->structures[model->slots[k].structure];
    const int first = structure ? structure->variance + 1 : 0;
    lag.step = model->time_step;
    if (!structure || k < first || !structure->family->slopes_at ||
        !structure->family->slopes_at(model->values + first, &lag, slopes + first)) {
        slopes[k] = difference_at(model, k, lag);
        return;
    }
    const double factor = model->values[first - 1] * taper_at(model, lag.h) *
                          (model->drift >= 0 ? 1 - model->values[model->drift] : 1);
    for (int j = 0; j < structure->size; j++)
        slopes[first + j] *= factor;
}

struct ok_lag_cache {
    const ok_model *model;
    bool directional;
    int32_t *slots; /* a record's number from 1, or 0 */
    int32_t count;
    int bits;
    int64_t width;
    double *records; /* the three numbers of a lag, its covariance, and its derivatives; NaN if
                        unasked */
};

ok_lag_cache *ok_lag_cache_new(ok_pool *pool, const ok_model *model)
{
    ok_lag_cache *cache = OK_NEW(pool, ok_lag_cache, 1);
    if (!cache)
        return NULL;
    cache->width = 4 + model->count;
    cache->slots = OK_NEW(pool, int32_t, 1 << LAST_BITS);
    cache->bits = FIRST_BITS;
    cache->records = OK_NEW(pool, double, CAPACITY * cache->width);
    return cache->slots && cache->records ? cache : NULL;
}

void ok_lag_cache_set(ok_lag_cache *cache, const ok_model *model)
{
    cache->model = model;
    cache->directional = ok_model_is_directional(model);
    if (cache->count > 0)
        memset(cache->slots, 0, sizeof *cache->slots << cache->bits);
    cache->count = 0;
}

/* The slot that holds a lag, or the empty one that it would take. */
static inline int32_t *find_slot(const ok_lag_cache *cache, const double *key)
{
    uint64_t bits[3];
    memcpy(bits, key, sizeof bits);
    const uint64_t mixed =
        bits[0] ^ (bits[1] << 21 | bits[1] >> 43) ^ (bits[2] >> 32 | bits[2] << 32);
    uint64_t slot = (mixed ^ mixed >> 31) * UINT64_C(0x9e3779b97f4a7c15) >> (64 - cache->bits);
    for (; cache->slots[slot]; slot = (slot + 1) & ((UINT64_C(1) << cache->bits) - 1)) {
        const double *record = cache->records + (cache->slots[slot] - 1) * cache->width;
        if (record[0] == key[0] && record[1] == key[1] && record[2] == key[2])
            break;
    }
    return cache->slots + slot;
}

/* NULL if the lag is new and the cache is full. */
static double *find_record(ok_lag_cache *cache, const double *key)
{
    const int32_t known = *find_slot(cache, key);
    if (known || cache->count == CAPACITY)
        return known ? cache->records + (known - 1) * cache->width : NULL;
    if (cache->count == 1 << (cache->bits - 2)) {
        memset(cache->slots, 0, sizeof *cache->slots << ++cache->bits);
        for (int32_t i = 0; i < cache->count; i++)
            *find_slot(cache, cache->records + i * cache->width) = i + 1;
    }
    double *record = cache->records + cache->count * cache->width;
    *find_slot(cache, key) = ++cache->count;
    for (int64_t i = 0; i < cache->width; i++)
        record[i] = i < 3 ? key[i] : NAN;
    return record;
}

double ok_lag_cache_get(ok_lag_cache *cache, int what, ok_lag lag)
{
    /* A lag and its opposite have the same covariance. */
    const double sign = lag.u < 0 || (lag.u == 0 && lag.hx < 0) ? -1 : 1;
    const double key[] = {cache->directional ? sign * lag.hx : lag.h,
                          cache->directional ? sign * lag.hy : 0, fabs(lag.u)};
    double *record = find_record(cache, key), unkept[4 + OK_MAX_PARAMETERS];
    if (!record)
        (record = unkept)[4 + what] = NAN;
    if (what < 0 && isnan(record[3]))
        record[3] = ok_space_time_covariance(cache->model, cache->model->values, lag);
    if (what >= 0 && isnan(record[4 + what]))
        fill_slope(cache->model, what, lag, record + 4);
    return record[4 + what];
}

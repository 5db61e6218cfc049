/* Maps of predictions, of their deviations and of draws. */
#include "job/report/report.h"

#include "io/netcdf_preview.h"
#include "io/picture/map.h"

#include <ctype.h>
#include <string.h>

/* More dots would hide the field. */
enum { MOST_SITES = 30000, MOST_SITES_ON_A_MEAN = 600 };

static bool ends_with(const char *text, const char *end)
{
    return strlen(text) >= strlen(end) && strcmp(text + strlen(text) - strlen(end), end) == 0;
}

/* The run's own coordinates come before any that its points brought along. */
static bool is_on_sphere(const ok_table *table)
{
    const ok_column *lon = ok_table_find(table, "lon"), *x = ok_table_find(table, "x");
    return lon && (!x || lon < x);
}

static ok_observations places_of(const ok_table *table, const char *value)
{
    const bool sphere = is_on_sphere(table);
    return (ok_observations){.count = table->rows,
                             .east = (double *)ok_report_numbers(table, sphere ? "lon" : "x"),
                             .north = (double *)ok_report_numbers(table, sphere ? "lat" : "y"),
                             .value = (double *)ok_report_numbers(table, value)};
}

/* The distinct places that were observed: at this time, if the model keeps its times apart. */
static ok_status find_sites(ok_report *r, bool sphere, double time, ok_observations *sites)
{
    OK_SCOPED_POOL(scratch);
    ok_observations all = r->study.dataset.all;
    if (all.count == 0) {
        ok_table fitted;
        OK_TRY(ok_report_table(r, "fitted.csv", &fitted));
        all = places_of(&fitted, "observed");
    }
    const bool apart = all.time && r->study.times > 1 && !isnan(time);
    int64_t *first = OK_NEW(&scratch, int64_t, all.count);
    *sites = ok_observations_new(&r->pool, MOST_SITES + 1, 0);
    OK_TRY(ok_pool_check(&scratch));
    OK_TRY(ok_pool_check(&r->pool));
    OK_TRY(ok_match_places(sphere, all.count, all.east, all.north, apart ? all.time : NULL, first));
    sites->count = 0;
    for (int64_t i = 0; i < all.count && sites->count <= MOST_SITES; i++)
        if (first[i] == i && (!apart || fabs(all.time[i] - time) < OK_SAME_TIME)) {
            sites->east[sites->count] = all.east[i];
            sites->north[sites->count++] = all.north[i];
        }
    return OK_SUCCESS;
}

/* `map` has its places, its values and all sites. */
static ok_status add_map(ok_report *r, ok_map map, bool sphere, const ok_column *layer,
                         const char *kind, const char *when)
{
    const bool deviation = ends_with(layer->name, "_sd") || ends_with(layer->name, "_cov");
    if (sphere && r->coast.count == 0)
        OK_TRY(ok_coast_load(&r->pool, &r->coast));
    ok_phrase title =
        ok_phrase_of("%s%s%s%s", strcmp(kind, "draw") == 0 ? "a draw of " : "",
                     layer->long_name ? layer->long_name : layer->name, when[0] ? ", " : "", when);
    title.text[0] = (char)toupper((unsigned char)title.text[0]);
    const ok_phrase label = layer->units ? ok_phrase_of("%s (%s)", layer->name, layer->units)
                                         : ok_phrase_of("%s", layer->name);
    map.title = title.text;
    map.coast = sphere ? &r->coast : NULL;
    map.colours = (ok_colours){ok_scale_named(label.text), deviation ? OK_MAGMA : OK_VIRIDIS, 0};
    if (map.sites.count > (deviation ? MOST_SITES : MOST_SITES_ON_A_MEAN))
        map.sites.count = 0;
    const char *path =
        ok_report_picture(r, ok_phrase_of("%s-%s", kind, layer->name),
                          ok_phrase_of("%s.%s%s", title.text,
                                       map.sites.count ? " Black dots are the data's sites." : "",
                                       sphere ? " Coastlines: Natural Earth." : ""));
    return path ? ok_map_draw(&map, path) : OK_SUCCESS;
}

static ok_status map_grid(ok_report *r, const char *file, const char *kind)
{
    OK_SCOPED_POOL(pool);
    const char *path = ok_report_file(r, file);
    if (!path)
        return OK_SUCCESS;
    ok_preview p;
    OK_TRY(ok_preview_read(&pool, path, &p));
    const double time = p.grid.time.count ? p.grid.time.values[p.grid.time.count - 1] : NAN;
    ok_map map = {.grid = &p.grid, .units = p.plane_units};
    OK_TRY(find_sites(r, p.sphere, time, &map.sites));
    for (const ok_column *layer = p.layers; layer < p.layers + p.count; layer++) {
        map.cells = layer->numbers;
        OK_TRY(add_map(r, map, p.sphere, layer, kind,
                       isnan(time) ? "" : ok_format_time(&p.timeline, time).text));
    }
    return OK_SUCCESS;
}

static ok_status keep_last_time(ok_table *table)
{
    const double *times = ok_report_numbers(table, "time");
    bool *last = OK_NEW(table->pool, bool, table->rows);
    OK_TRY(ok_pool_check(table->pool));
    ok_scale span = ok_scale_named("");
    ok_scale_hold(&span, table->rows, times);
    for (int64_t i = 0; i < table->rows; i++)
        last[i] = !(times[i] < span.to);
    ok_table_keep(table, last);
    return OK_SUCCESS;
}

static ok_status map_variable(ok_report *r, const ok_table *table, ok_observations sites,
                              const char *variable, bool draws)
{
    static const char *const forms[][2] = {{"_1", ""},
                                           {"", "predicted mean of "},
                                           {"_sd", "standard deviation of "},
                                           {"_transformed", "predicted mean of transformed "}};
    const bool sphere = is_on_sphere(table);
    for (int f = !draws; f < (draws ? 1 : OK_COUNT(forms)); f++) {
        const ok_column *column =
            ok_table_find(table, ok_phrase_of("%s%s", variable, forms[f][0]).text);
        if (!column || (f == OK_COUNT(forms) - 1 && ok_table_find(table, variable)))
            continue;
        const ok_phrase title = ok_phrase_of("%s%s", forms[f][1], variable);
        const ok_map map = {.points = places_of(table, column->name), .sites = sites};
        OK_TRY(ok_pool_check(&r->pool));
        OK_TRY(add_map(r, map, sphere,
                       &(ok_column){column->name,
                                    f == OK_COUNT(forms) - 1 ? NULL : ok_report_units(r, variable),
                                    .long_name = title.text},
                       draws ? "draw" : "points", ok_report_text(table, "time")));
    }
    return OK_SUCCESS;
}

static ok_status map_points(ok_report *r, const char *file, bool draws)
{
    ok_table table;
    OK_TRY(ok_report_table(r, file, &table));
    OK_TRY(keep_last_time(&table));
    ok_observations sites = {0};
    if (table.rows && r->study.dataset.all.count)
        OK_TRY(find_sites(r, is_on_sphere(&table), ok_report_numbers(&table, "time")[0], &sites));
    const json_t *names = ok_report_get(r, "data.value");
    for (size_t v = 0; table.rows && v < (json_is_array(names) ? json_array_size(names) : 1); v++) {
        const char *name =
            json_string_value(json_is_array(names) ? json_array_get(names, v) : names);
        if (name)
            OK_TRY(map_variable(r, &table, sites, name, draws));
    }
    return OK_SUCCESS;
}

static ok_status map_surfaces(ok_report *r)
{
    ok_table rest, part;
    OK_TRY(ok_report_table(r, "surface_boxplots.csv", &rest));
    while (ok_report_next_part(&rest, (const char *const[]){"variable", "group", NULL}, &part)) {
        const ok_phrase title =
            ok_phrase_of("median surface of %s, group %s", ok_report_text(&part, "variable"),
                         ok_report_text(&part, "group"));
        const ok_map map = {.points = places_of(&part, "median")};
        OK_TRY(ok_pool_check(&r->pool));
        OK_TRY(add_map(r, map, is_on_sphere(&part),
                       &(ok_column){ok_report_text(&part, "variable"), .long_name = title.text},
                       ok_phrase_of("surface-%s", ok_report_text(&part, "group")).text, ""));
    }
    return OK_SUCCESS;
}

ok_status ok_report_maps(ok_report *r)
{
    OK_TRY(map_grid(r, "prediction.nc", "map"));
    OK_TRY(map_grid(r, "simulation.nc", "draw"));
    OK_TRY(map_points(r, "prediction.csv", false));
    OK_TRY(map_points(r, "simulation.csv", true));
    if (ok_report_get(r, "dynamic") && !ok_report_file(r, "prediction.nc"))
        OK_TRY(map_points(r, "fitted.csv", false));
    return map_surfaces(r);
}

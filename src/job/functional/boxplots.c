/* The boxplots of each group: of every variable's curves over the days, of the sites' responses
 * over the years, and of the years' surfaces over the sites. They are dealt to the ranks. */
#include "job/functional/functional.h"

#include "infer/functional/boxplot.h"
#include "io/growing.h"

typedef enum { BY_DAY, BY_YEAR, BY_SITE } shape;

typedef struct {
    const ok_study *study;
    const ok_functional_job *job;
    int64_t years, *year_of, *year_rows, *site_rows; /* the last two hold a row of each */
    ok_growing lines, surfaces, depths;
} plotter;

/* The response is the variable -1. */
typedef struct {
    int group, variable;
    shape shape;
    ok_pool pool;
    ok_curves curves;
    ok_boxplot box;
} plot;

static const char *site_name(const plotter *p, int64_t row)
{
    return p->study->dataset.site_names[p->job->rows.site[row]];
}

static const char *year_name(const plotter *p, int64_t row)
{
    return ok_pool_print(p->lines.pool, "%s",
                         ok_format_time(&p->study->dataset.timeline, p->job->rows.time[row]).text);
}

/* A surface holds the mean of each curve. */
static double value_of(const ok_functional_job *f, int variable, int64_t row)
{
    if (variable < 0)
        return f->responses[row];
    const ok_curves *curves = &f->curves[variable];
    double sum = 0, count = 0;
    for (const double *v = curves->values + row * curves->length;
         v < curves->values + (row + 1) * curves->length; v++) {
        sum += isnan(*v) ? 0 : *v;
        count += !isnan(*v);
    }
    return sum / count;
}

static ok_status compute(const plotter *p, plot *t)
{
    OK_SCOPED_POOL(pool);
    const ok_functional_job *f = p->job;
    ok_curves own = t->curves;
    own.values = ok_pool_take(&pool, own.count * own.length, sizeof(double));
    OK_TRY(ok_pool_check(&pool));
    for (int64_t i = 0; i < own.count * own.length; i++)
        own.values[i] = NAN;
    for (int64_t i = 0; i < f->rows.count; i++) {
        if (!f->members[i * OK_MAX_BOX_GROUPS + t->group])
            continue;
        const int64_t site = f->rows.site[i], year = p->year_of[i];
        if (t->shape != BY_DAY)
            own.values[t->shape == BY_YEAR ? site * own.length + year : year * own.length + site] =
                value_of(f, t->variable, i);
        for (int64_t day = 0; t->shape == BY_DAY && day < own.length; day++)
            own.values[i * own.length + day] = f->curves[t->variable].values[i * own.length + day];
    }
    return ok_boxplot_make(&own, t->box);
}

static void add_rows(plotter *p, const plot *t)
{
    static const char *const kinds[] = {"curve", "series", "surface"};
    const ok_functional_job *f = p->job;
    const char *group = f->groups[t->group], *name = t->variable < 0
                                                         ? p->study->dataset.labels.values->name
                                                         : f->names[t->variable];
    for (int64_t i = 0; i < t->curves.length; i++) {
        const double *l = t->box.lines + i * OK_BOX_LINES;
        if (isnan(l[OK_BOX_MINIMUM]))
            continue;
        if (t->shape == BY_SITE)
            ok_growing_add(
                &p->surfaces, (const char *const[]){name, group, site_name(p, p->site_rows[i])},
                (const double[]){f->rows.east[p->site_rows[i]], f->rows.north[p->site_rows[i]],
                                 l[0], l[1], l[2], l[3], l[4]});
        else
            ok_growing_add(
                &p->lines,
                (const char *const[]){name, group,
                                      t->shape == BY_YEAR ? year_name(p, p->year_rows[i]) : ""},
                (const double[]){t->shape == BY_DAY ? f->curves->days[i] : NAN, l[0], l[1], l[2],
                                 l[3], l[4]});
    }
    for (int64_t c = 0; c < t->curves.count; c++) {
        if (isnan(t->box.depths[c]))
            continue;
        const int64_t row = t->shape == BY_DAY    ? c
                            : t->shape == BY_YEAR ? p->site_rows[c]
                                                  : p->year_rows[c];
        ok_growing_add(&p->depths,
                       (const char *const[]){name, group, kinds[t->shape],
                                             t->shape == BY_SITE ? "" : site_name(p, row),
                                             t->shape == BY_YEAR ? "" : year_name(p, row)},
                       (const double[]){t->box.depths[c], t->box.outliers[c]});
    }
}

static int64_t size_of(const plot *t)
{
    return OK_BOX_LINES * t->curves.length + 2 * t->curves.count;
}

static ok_status start(const plotter *p, int64_t task, bool own, plot *t)
{
    const ok_functional_job *f = p->job;
    const int64_t sites = p->study->dataset.site_count, variable = task / 2 % (1 + f->count) - 1;
    *t = (plot){.group = (int)(task / 2 / (1 + f->count)),
                .variable = (int)variable,
                .shape = task % 2       ? BY_SITE
                         : variable < 0 ? BY_YEAR
                                        : BY_DAY};
    t->curves = t->shape == BY_DAY    ? f->curves[variable]
                : t->shape == BY_YEAR ? (ok_curves){.count = sites, .length = p->years}
                                      : (ok_curves){.count = p->years, .length = sites};
    double *all = OK_NEW(&t->pool, double, size_of(t));
    OK_TRY(ok_pool_check(&t->pool));
    t->box = (ok_boxplot){all, all + OK_BOX_LINES * t->curves.length,
                          all + size_of(t) - t->curves.count};
    return own ? compute(p, t) : OK_SUCCESS;
}

/* In a round, each rank makes one plot of each kind. */
static ok_status take_round(plotter *p, int64_t first, int64_t count)
{
    OK_SCOPED_POOL(pool);
    const ok_group all = p->study->job.group;
    plot *plots = OK_NEW(&pool, plot, count);
    OK_TRY(ok_pool_agree(&pool, all.comm));
    ok_status status = OK_SUCCESS;
    for (int64_t i = 0; i < count && status == OK_SUCCESS; i++)
        status = start(p, first + i, i / 2 == all.rank, &plots[i]);
    status = ok_agree(all.comm, status);
    for (plot *t = plots; t < plots + count; t++) {
        if (status == OK_SUCCESS)
            ok_group_sum(all, t->box.lines, size_of(t));
        if (status == OK_SUCCESS && all.rank == 0 && (t->shape == BY_DAY || p->years > 1))
            add_rows(p, t);
        ok_pool_free(&t->pool);
    }
    return status;
}

ok_status ok_functional_boxplots(const ok_study *study, ok_folder *folder, json_t *section)
{
    OK_SCOPED_POOL(pool);
    const ok_functional_job *f = study->regressing.state;
    const ok_group all = study->job.group;
    const bool sphere = study->dataset.sphere;
    plotter p = {
        study,
        f,
        0,
        OK_NEW(&pool, int64_t, f->rows.count),
        OK_NEW(&pool, int64_t, f->rows.count),
        OK_NEW(&pool, int64_t, study->dataset.site_count),
        ok_growing_new(&pool, 3,
                       (const char *const[]){"variable", "group", "time", "day", "minimum", "lower",
                                             "median", "upper", "maximum", NULL}),
        ok_growing_new(&pool, 3,
                       (const char *const[]){"variable", "group", "site", sphere ? "lon" : "x",
                                             sphere ? "lat" : "y", "minimum", "lower", "median",
                                             "upper", "maximum", NULL}),
        ok_growing_new(&pool, 5,
                       (const char *const[]){"variable", "group", "kind", "site", "time", "depth",
                                             "outlier", NULL})};
    OK_TRY(ok_pool_agree(&pool, all.comm));
    for (int64_t i = 0; i < f->rows.count; i++) {
        if (i == 0 || f->rows.time[i] != f->rows.time[i - 1])
            p.year_rows[p.years++] = i;
        p.year_of[i] = p.years - 1;
        p.site_rows[f->rows.site[i]] = i;
    }
    const int64_t tasks = 2 * (int64_t)f->group_count * (1 + f->count),
                  round = 2 * (int64_t)all.size;
    for (int64_t first = 0; first < tasks; first += round)
        OK_TRY(take_round(&p, first, tasks - first < round ? tasks - first : round));
    json_object_set_new(section, "groups", json_integer(f->group_count));
    OK_TRY(ok_growing_write(&p.lines, 0, folder, "boxplots.csv"));
    if (p.years > 1)
        OK_TRY(ok_growing_write(&p.surfaces, 0, folder, "surface_boxplots.csv"));
    return ok_growing_write(&p.depths, 0, folder, "depths.csv");
}

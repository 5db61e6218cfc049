#include "model/mean.h"

#include <gsl/gsl_sf_legendre.h>
#include <string.h>

typedef struct {
    const ok_mean *mean;
    const ok_geometry *geometry;
    int argument;
} context;

typedef struct {
    double east, north;
    const double *covariates;
} place;

struct ok_term_kind {
    const char *name;
    enum { ANYWHERE, SPHERE, PLANE } domain;
    bool brings_constant, has_degree;
    int (*width)(const context *);            /* NULL for one column */
    ok_phrase (*label)(const context *, int); /* NULL for the term's own name */
    void (*fill)(const context *, place, double *row, int64_t stride);
};

static void fill_constant(const context *c, place at, double *row, int64_t stride)
{
    (void)c, (void)at, (void)stride;
    *row = 1;
}

static void fill_east(const context *c, place at, double *row, int64_t stride)
{
    (void)stride;
    *row = ok_on_sphere(c->geometry->distance) ? ok_unwrap(&c->geometry->region, at.east) : at.east;
}

static void fill_north(const context *c, place at, double *row, int64_t stride)
{
    (void)c, (void)stride;
    *row = at.north;
}

static void fill_covariate(const context *c, place at, double *row, int64_t stride)
{
    (void)stride;
    *row = at.covariates[c->argument];
}

static ok_phrase label_covariate(const context *c, int column)
{
    (void)column;
    return ok_phrase_of("%s", c->mean->covariates[c->argument]);
}

/* Longitude jumps on data that circle the globe, so there `linear` is linear in space. */
static int width_linear(const context *c)
{
    return c->geometry->region.all_longitudes ? 3 : 2;
}

static ok_phrase label_linear(const context *c, int column)
{
    static const char *const names[][3] = {
        {"x", "y"}, {"lon", "lat"}, {"cos(lat)cos(lon)", "cos(lat)sin(lon)", "sin(lat)"}};
    const int set = width_linear(c) == 3 ? 2 : ok_on_sphere(c->geometry->distance);
    return ok_phrase_of("%s", names[set][column]);
}

static void fill_linear(const context *c, place at, double *row, int64_t stride)
{
    if (width_linear(c) == 2) {
        fill_east(c, at, row, stride);
        row[stride] = at.north;
        return;
    }
    row[0] = cos(at.north * OK_DEGREE) * cos(at.east * OK_DEGREE);
    row[stride] = cos(at.north * OK_DEGREE) * sin(at.east * OK_DEGREE);
    row[2 * stride] = sin(at.north * OK_DEGREE);
}

static int width_latitude(const context *c)
{
    (void)c;
    return 2;
}

static ok_phrase label_latitude(const context *c, int column)
{
    (void)c;
    return ok_phrase_of("%s(2lat)", column ? "sin" : "cos");
}

static void fill_latitude(const context *c, place at, double *row, int64_t stride)
{
    (void)c;
    row[0] = cos(2 * at.north * OK_DEGREE);
    row[stride] = sin(2 * at.north * OK_DEGREE);
}

/* Real orthonormal harmonics Y(l, m) for l from 1, and m from -l (sines) to l (cosines). */
static int width_harmonics(const context *c)
{
    return c->argument * (c->argument + 2);
}

static ok_phrase label_harmonics(const context *c, int column)
{
    (void)c;
    const int l = (int)sqrt(column + 1);
    return ok_phrase_of("Y(%d,%d)", l, column + 1 - l * l - l);
}

static void fill_harmonics(const context *c, place at, double *row, int64_t stride)
{
    enum { SIDE = OK_MAX_HARMONIC_DEGREE + 4 }; /* GSL keeps work space after the triangle */
    double legendre[SIDE * SIDE / 2];
    gsl_sf_legendre_array(GSL_SF_LEGENDRE_SPHARM, (size_t)c->argument, sin(at.north * OK_DEGREE),
                          legendre);
    for (int m = 0; m <= c->argument; m++) {
        const double cosine = m ? M_SQRT2 * cos(m * at.east * OK_DEGREE) : 1;
        const double sine = M_SQRT2 * sin(m * at.east * OK_DEGREE);
        for (int l = m ? m : 1; l <= c->argument; l++) {
            const double p = legendre[l * (l + 1) / 2 + m];
            row[(l * l + l - m - 1) * stride] = p * sine;
            row[(l * l + l + m - 1) * stride] = p * cosine;
        }
    }
}

static const ok_term_kind kinds[] = {
    {"constant", .fill = fill_constant},
    {"linear", .brings_constant = true, .width = width_linear, .label = label_linear,
     .fill = fill_linear},
    {"latitude-harmonic", SPHERE, .width = width_latitude, .label = label_latitude,
     .fill = fill_latitude},
    {"spherical-harmonics", SPHERE, .brings_constant = true, .has_degree = true,
     .width = width_harmonics, .label = label_harmonics, .fill = fill_harmonics},
    {"lon", SPHERE, .fill = fill_east},
    {"lat", SPHERE, .fill = fill_north},
    {"x", PLANE, .fill = fill_east},
    {"y", PLANE, .fill = fill_north},
};
static const ok_term_kind *const constant = &kinds[0];
static const ok_term_kind covariate = {"", .label = label_covariate, .fill = fill_covariate};

static bool holds(const ok_mean *mean, const ok_term_kind *kind)
{
    for (int t = 0; t < mean->count; t++)
        if (mean->terms[t].kind == kind)
            return true;
    return false;
}

ok_status ok_mean_add(ok_mean *mean, const char *name, int degree)
{
    ok_term term = {&covariate, mean->covariate_count};
    for (int i = 0; i < OK_COUNT(kinds); i++)
        if (strcmp(name, kinds[i].name) == 0)
            term = (ok_term){&kinds[i], degree};
    if (term.kind->has_degree != (degree >= 0) || degree > OK_MAX_HARMONIC_DEGREE)
        return OK_REFUSE("a term is a name, or {spherical-harmonics: L} with L from 0 to %d",
                         OK_MAX_HARMONIC_DEGREE);
    if (mean->count + 2 > OK_MAX_TERMS)
        return OK_REFUSE("the mean holds at most %d terms; drop some", OK_MAX_TERMS - 1);
    if ((term.kind == constant || term.kind->brings_constant) && !holds(mean, constant))
        mean->terms[mean->count++] = (ok_term){constant, 0};
    if (term.kind != constant)
        mean->terms[mean->count++] = term;
    if (term.kind == &covariate)
        mean->covariates[mean->covariate_count++] = name;
    return OK_SUCCESS;
}

ok_status ok_mean_check(const ok_mean *mean, const ok_geometry *geometry)
{
    const bool sphere = ok_on_sphere(geometry->distance);
    for (int t = 0; t < mean->count; t++)
        if (mean->terms[t].kind->domain == (sphere ? PLANE : SPHERE))
            return OK_REFUSE("the term '%s' needs data with %s; use `linear`, or other coordinates",
                             mean->terms[t].kind->name, sphere ? "x and y" : "lon and lat");
    return OK_SUCCESS;
}

static int term_width(const ok_mean *mean, const ok_geometry *geometry, int t)
{
    const ok_term *term = &mean->terms[t];
    return term->kind->width ? term->kind->width(&(context){mean, geometry, term->argument}) : 1;
}

static int own_width(const ok_mean *mean, const ok_geometry *geometry)
{
    int width = 0;
    for (int t = 0; t < mean->count; t++)
        width += term_width(mean, geometry, t);
    return width;
}

int ok_mean_width(const ok_mean *mean, const ok_geometry *geometry)
{
    return own_width(mean, geometry) * (mean->variable_count > 1 ? mean->variable_count : 1);
}

static ok_phrase own_name(const ok_mean *mean, const ok_geometry *geometry, int column)
{
    int t = 0;
    while (column >= term_width(mean, geometry, t))
        column -= term_width(mean, geometry, t++);
    const ok_term *term = &mean->terms[t];
    return term->kind->label ? term->kind->label(&(context){mean, geometry, term->argument}, column)
                             : ok_phrase_of("%s", term->kind->name);
}

ok_phrase ok_mean_column_name(const ok_mean *mean, const ok_geometry *geometry, int column)
{
    const int width = own_width(mean, geometry);
    if (mean->variable_count < 2 || width == 0)
        return own_name(mean, geometry, column);
    return ok_phrase_of("%s.%s", own_name(mean, geometry, column % width).text,
                        mean->variables[column / width]);
}

static void fill_own(const ok_mean *mean, const ok_geometry *geometry,
                     const ok_observations *places, int64_t first, int64_t count, double *x)
{
    for (int t = 0; t < mean->count; t++) {
        const context c = {mean, geometry, mean->terms[t].argument};
        for (int64_t i = first; i < first + count; i++) {
            const place at = {places->east[i], places->north[i],
                              places->covariates + i * places->covariate_count};
            mean->terms[t].kind->fill(&c, at, x + (i - first), count);
        }
        x += count * term_width(mean, geometry, t);
    }
}

void ok_mean_fill(const ok_mean *mean, const ok_geometry *geometry, const ok_observations *places,
                  int64_t first, int64_t count, double *x)
{
    fill_own(mean, geometry, places, first, count, x);
    const int64_t size = count * own_width(mean, geometry);
    for (int v = mean->variable_count - 1; mean->variable_count > 1 && v >= 0; v--)
        for (int64_t i = 0; i < size; i++)
            x[v * size + i] = places->variable[first + i % count] == v ? x[i] : 0;
}

bool ok_mean_has_constant(const ok_mean *mean)
{
    return holds(mean, constant);
}

const char *ok_mean_term_name(const ok_mean *mean, int term, int *degree)
{
    const ok_term *t = &mean->terms[term];
    *degree = t->kind->has_degree ? t->argument : -1;
    return t->kind == &covariate ? mean->covariates[t->argument] : t->kind->name;
}

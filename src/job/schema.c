#include "job/schema.h"

#include "engine/engine.h"
#include "infer/dynamic/cubature.h"
#include "infer/explore/pairs.h"
#include "infer/removal.h"
#include "model/transform.h"

#include <string.h>

const char *const ok_fit_methods[] = {"ml", "reml", "none", "wls", NULL};
const char *const ok_coefficient_names[] = {"constant", "time", "space-time", NULL};
const char *const ok_solvers[] = {"auto", "direct", "cg", NULL};
const char *const ok_validate_methods[] = {"leave-one-out", "holdout", "k-fold", NULL};

typedef enum {
    UNCHECKED, /* a map that is checked where it is used */
    TEXT,
    SCALAR,
    TRUTH,
    NUMBER,
    POSITIVE,
    WHOLE, /* from `least` to `most` */
    MAP,   /* of `keys`; any other key is an `item`, if that is given */
    LIST,  /* of `item`; `most` is its length, if that is fixed */
} type;

typedef struct key {
    const char *name;
    type type;
    const struct key *keys, *item;
    const char *const *choices;
    double least, most;
    const char *short_for;       /* the key that a bare value stands for */
    const struct key *otherwise; /* another form that the value may take */
} key;

#define KEYS(...)                      \
    .type = MAP, .keys = (const key[]) \
    {                                  \
        __VA_ARGS__,                   \
        {                              \
            0                          \
        }                              \
    }
#define COUNT(from, to) .type = WHOLE, .least = (from), .most = (to)

static const key scalar = {.type = SCALAR}, number = {.type = NUMBER}, side = {COUNT(1, 1e6)};
static const key scalars = {.type = LIST, .item = &scalar, .otherwise = &scalar};
static const key rule = {KEYS({"from", .type = SCALAR}, {"to", .type = SCALAR},
                              {"not", .type = LIST, .item = &scalar, .otherwise = &scalar}),
                         .otherwise = &scalars};
static const key word = {.type = TEXT}, truth = {.type = TRUTH};
static const key term = {KEYS({"spherical-harmonics", COUNT(0, 1000)}), .otherwise = &word};

static const key numbers = {.type = LIST, .item = &number},
                 matrix = {.type = LIST, .item = &numbers, .otherwise = &number};
static const key words = {.type = LIST, .item = &word};
static const key entry = {.type = UNCHECKED, .otherwise = &word};

#define RULES KEYS({"sample", COUNT(1, 1e15)}), .item = &rule
#define ENDS .type = LIST, .item = &number, .most = 2
#define STRUCTURE                                                                                  \
    {"family", .type = TEXT}, {"degree", COUNT(1, 1000)}, {"fixed", .type = MAP, .item = &number}, \
    {                                                                                              \
        "start", .type = MAP, .item = &number                                                      \
    }

static const key structure = {KEYS(STRUCTURE)};
static const key lag = {COUNT(0, 1e5)};
static const key driver = {KEYS({"file", .type = TEXT}, {"time", .type = TEXT},
                                {"value", .type = TEXT},
                                {"lags", .type = LIST, .item = &lag, .otherwise = &lag},
                                {"coefficient", .type = TEXT, .choices = ok_coefficient_names})};
static const key prior = {KEYS({"median", .type = NUMBER}, {"spread", .type = POSITIVE})};
static const key group = {.type = MAP, .item = &rule};

/* clang-format off */
static const key root = {KEYS(
    {"data", .short_for = "file", KEYS(
        {"file", .type = TEXT}, {"value", .type = LIST, .item = &word, .otherwise = &word}, {"time", .type = TEXT},
        {"date_format", .type = TEXT},
        {"lon", .type = TEXT}, {"lat", .type = TEXT}, {"x", .type = TEXT}, {"y", .type = TEXT},
        {"select", RULES},
        {"missing", .type = LIST, .item = &number, .otherwise = &number},
        {"scale", .type = NUMBER},
        {"transform", .type = TEXT, .choices = ok_transform_names},
        {"average", .type = TEXT, .choices = (const char *const[]){"time", NULL}},
        {"site", .type = TEXT}, {"sites", .type = TEXT})},
    {"train", RULES},
    {"test", RULES},
    {"mean", .type = LIST, .item = &term},
    {"model", .short_for = "family", KEYS(
        STRUCTURE,
        {"distance", .type = TEXT, .choices = ok_distance_names},
        {"plus", .type = LIST, .item = &structure},
        {"structures", .type = LIST, .item = &structure},
        {"anisotropy", .type = TRUTH},
        {"from", .type = TEXT},
        {"taper", KEYS(
            {"family", .type = TEXT, .choices = ok_taper_names},
            {"range", .type = POSITIVE}, {"neighbours", COUNT(2, 1e9)}, {"shape", .type = POSITIVE},
            {"cost", .type = TRUTH}, {"alpha", .type = LIST, .item = &number, .otherwise = &number})},
        {"space", .type = TEXT}, {"time", .type = TEXT}, {"drift", .type = TRUTH},
        {"varying", .type = MAP, .item = &numbers, .otherwise = &words},
        {"variance_by_latitude", COUNT(0, 16)})},
    {"engine", .short_for = "name", KEYS(
        {"name", .type = TEXT, .choices = ok_engine_names},
        {"solver", .type = TEXT, .choices = ok_solvers},
        {"neighbours", COUNT(1, 1e4)}, {"prediction_neighbours", COUNT(1, 2e4)},
        {"pace", .type = POSITIVE}, {"kronecker", .type = TRUTH})},
    {"fit", .short_for = "method", KEYS(
        {"method", .type = TEXT, .choices = ok_fit_methods},
        {"max_iterations", COUNT(1, 1e6)},
        {"start", .type = TEXT, .choices = (const char *const[]){"pilot", "wls", NULL}},
        {"each_time", .type = TRUTH}, {"time_block", COUNT(1, 1e9)}, {"condition_on", COUNT(0, 1e9)})},
    {"validate", .short_for = "method", KEYS(
        {"method", .type = TEXT, .choices = ok_validate_methods},
        {"folds", COUNT(2, 1e6)},
        {"repeat", COUNT(1, 1e6)})},
    {"predict", KEYS(
        {"grid", KEYS(
            {"step", .type = POSITIVE}, {"like", .type = TEXT},
            {"lon", ENDS}, {"lat", ENDS}, {"x", ENDS}, {"y", ENDS})},
        {"points", .type = TEXT}, {"truth", .type = TEXT}, {"covariances", .type = TRUTH},
        {"times", KEYS({"from", .type = SCALAR}, {"to", .type = SCALAR}, {"step", .type = POSITIVE}),
         .otherwise = &scalars})},
    {"parallel", KEYS(
        {"groups", COUNT(1, 1e6)},
        {"grid", .type = LIST, .item = &side, .most = 2},
        {"block", COUNT(1, 2048)})},
    {"checkpoint", KEYS({"every", COUNT(0, 1e9)})},
    {"seed", COUNT(0, 9e15)},
    {"output", .type = TEXT},
    {"remove", KEYS(
        {"seasonal", COUNT(0, OK_MAX_HARMONICS)}, {"site_means", .type = TRUTH},
        {"trend", .type = LIST, .item = &term},
        {"over", .type = TEXT, .choices = (const char *const[]){"train", "all", NULL}})},
    {"forecast", KEYS({"lags", COUNT(1, 1e6)}, {"ahead", COUNT(1, 1e6)})},
    {"simulate", KEYS(
        {"count", COUNT(1, 1e6)}, {"engine", .type = TEXT, .choices = ok_engine_names}, {"conditional", .type = TRUTH}, {"noise", .type = TRUTH},
        {"estimate", .type = LIST, .item = &word},
        {"method", .type = TEXT, .choices = (const char *const[]){"exact", "series", NULL}},
        {"axes", COUNT(1, 1e6)}, {"degree", COUNT(1, 5000)}, {"terms", .type = LIST, .item = &matrix})},
    {"dynamic", KEYS(
        {"graph", .type = TEXT}, {"mesh", KEYS({"edge", .type = POSITIVE}, {"margin", .type = POSITIVE})},
        {"precision", .type = TEXT, .choices = (const char *const[]){"positive", "printed", NULL}},
        {"covariates", .type = LIST, .item = &driver}, {"eliminate", .type = TRUTH},
        {"priors", KEYS({"coefficients", .type = POSITIVE}), .item = &prior}, {"fixed", .type = MAP, .item = &number},
        {"integration", .type = TEXT, .choices = ok_cubature_names}, {"points", COUNT(64, 1e6)})},
    {"functional", KEYS(
        {"file", .type = TEXT}, {"curves", .type = LIST, .item = &word, .otherwise = &word},
        {"day", .type = TEXT}, {"days", ENDS}, {"knots", COUNT(0, 200)}, {"stretch", .type = TRUTH},
        {"pool_below", COUNT(5, 1e9)},
        {"boxplots", .otherwise = &truth, KEYS({"by", .type = TEXT}, {"groups", .type = MAP, .item = &group})})},
    {"compare", .type = LIST, .item = &entry},
    {"explore", .otherwise = &truth, KEYS(
        {"bins", COUNT(1, 1000)}, {"max_distance", .type = POSITIVE}, {"directions", COUNT(1, OK_MOST_DIRECTIONS)},
        {"lags", COUNT(1, 200)}, {"time_step", .type = POSITIVE})})};
/* clang-format on */

static bool is_scalar(const json_t *node)
{
    return node && !json_is_object(node) && !json_is_array(node) && !json_is_null(node);
}

ok_phrase ok_scalar_text(const json_t *node)
{
    if (json_is_integer(node))
        return ok_phrase_of("%" JSON_INTEGER_FORMAT, json_integer_value(node));
    if (json_is_real(node)) {
        const ok_phrase brief = ok_phrase_of("%.15g", json_real_value(node));
        double again;
        const bool exact = ok_parse_number(brief.text, &again) && again == json_real_value(node);
        return exact ? brief : ok_phrase_of("%.17g", json_real_value(node));
    }
    return ok_phrase_of("%s", json_is_string(node) ? json_string_value(node)
                              : json_is_true(node) ? "true"
                                                   : "false");
}

void ok_schema_expand(json_t *tree)
{
    for (const key *k = root.keys; k->name; k++) {
        json_t *value = json_object_get(tree, k->name);
        if (k->short_for && json_is_string(value))
            json_object_set_new(tree, k->name, json_pack("{sO}", k->short_for, value));
        else if (k->type == LIST && json_is_string(value))
            json_object_set_new(tree, k->name, json_pack("[O]", value));
    }
}

static bool fits(const key *k, const json_t *node)
{
    const double value = json_number_value(node);
    switch (k->type) {
    case TEXT:
        return json_is_number(node) || json_string_length(node) > 0;
    case SCALAR:
        return is_scalar(node);
    case TRUTH:
        return json_is_boolean(node);
    case NUMBER:
        return json_is_number(node);
    case POSITIVE:
        return value > 0;
    case WHOLE:
        return json_is_number(node) && value == floor(value) && value >= k->least &&
               value <= k->most;
    case UNCHECKED:
    case MAP:
        return json_is_object(node);
    case LIST:
        return json_is_array(node) && (k->most == 0 || (double)json_array_size(node) == k->most);
    default:
        return false;
    }
}

static ok_phrase wanted(const key *k)
{
    static const char *const names[] = {[TEXT] = "one name",
                                        [UNCHECKED] = "keys with values",
                                        [SCALAR] = "one value",
                                        [TRUTH] = "true or false",
                                        [NUMBER] = "a number",
                                        [POSITIVE] = "a number above 0",
                                        [MAP] = "keys with values, as in {key: value}",
                                        [LIST] = "a list, as in [a, b]"};
    const ok_phrase own = k->type == WHOLE
                              ? ok_phrase_of("a whole number from %.0f to %.0f", k->least, k->most)
                          : k->type == LIST && k->most ? ok_phrase_of("two numbers, as in [1, 2]")
                                                       : ok_phrase_of("%s", names[k->type]);
    return k->otherwise ? ok_phrase_of("%s, or %s", wanted(k->otherwise).text, own.text) : own;
}

static ok_status check(ok_job *job, const key *k, const char *path, json_t *node);

static ok_status check_member(ok_job *job, const key *map, const char *parent, const char *name,
                              json_t *value)
{
    const ok_phrase path = ok_phrase_of("%s%s%s", parent, *parent ? "." : "", name);
    const char *names[32] = {NULL};
    const key *found = map->item;
    for (int i = 0; map->keys && map->keys[i].name; i++) {
        found = strcmp(name, map->keys[i].name) == 0 ? &map->keys[i] : found;
        names[i] = map->keys[i].name;
    }
    if (!found)
        return ok_job_at(job, path.text,
                         OK_REFUSE("unknown key '%s'; %s", name,
                                   strchr(name, ':') ? "put a space after the colon"
                                                     : ok_suggest(name, names).text));
    return json_is_null(value) ? OK_SUCCESS : check(job, found, path.text, value);
}

static ok_status check(ok_job *job, const key *k, const char *path, json_t *node)
{
    const key *form = k;
    while (form && !fits(form, node))
        form = form->otherwise;
    if (!form)
        return ok_job_at(job, path,
                         OK_REFUSE("expected %s, and found %s", wanted(k).text,
                                   is_scalar(node)
                                       ? ok_phrase_of("'%s'", ok_scalar_text(node).text).text
                                   : json_is_array(node) ? "a list"
                                   : json_is_null(node)  ? "nothing"
                                                         : "keys with values"));
    if (form->type == UNCHECKED)
        return OK_SUCCESS;
    const ok_phrase text = ok_scalar_text(node);
    if (form->choices && ok_name_index(text.text, form->choices) < 0)
        return ok_job_at(job, path,
                         OK_REFUSE("unknown choice '%s'; %s", text.text,
                                   ok_suggest(text.text, form->choices).text));
    if (form->type == TEXT && json_is_number(node))
        return ok_job_put(job, path, json_string(text.text));

    for (size_t i = 0; form->item && i < json_array_size(node); i++)
        OK_TRY(
            check(job, form->item, ok_phrase_of("%s.%zu", path, i).text, json_array_get(node, i)));
    const char *name;
    json_t *value;
    json_object_foreach(node, name, value)
    {
        OK_TRY(check_member(job, form, path, name, value));
    }
    return OK_SUCCESS;
}

ok_status ok_schema_check(ok_job *job)
{
    ok_schema_expand(job->tree);
    return check(job, &root, "", job->tree);
}

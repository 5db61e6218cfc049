#include "io/yaml.h"

#include "base/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <yaml.h>

/* An alias counts with all that it stands for. */
enum { MAX_DEPTH = 32, MAX_NODES = 200000 };

typedef struct {
    yaml_parser_t parser;
    yaml_event_t event;
    const char *text, *name;
    json_t *lines, *anchors; /* an anchor is kept as [value, its number of nodes] */
    json_int_t nodes;
} reader;

json_t *ok_json_text(const char *text)
{
    json_t *string = json_string(text);
    if (string || !text)
        return string ? string : json_null();
    char *copy = strdup(text);
    for (char *c = copy; c && *c; c++)
        if ((unsigned char)*c >= 0x80)
            *c = '?';
    string = json_string(copy);
    free(copy);
    return string;
}

json_t *ok_json_number(double number)
{
    return isfinite(number) ? json_real(number) : json_null();
}

double ok_json_value(const json_t *node)
{
    return json_is_number(node) ? json_number_value(node) : NAN;
}

static ok_status refuse_at(const reader *r, size_t line, const char *problem)
{
    return r->lines ? OK_REFUSE("%s:%zu: %s", r->name, line + 1, problem)
                    : OK_REFUSE("%s: %s", r->name, problem);
}

static ok_status refuse(const reader *r, const char *problem)
{
    return refuse_at(r, r->event.start_mark.line, problem);
}

static ok_status advance(reader *r)
{
    yaml_event_delete(&r->event);
    if (yaml_parser_parse(&r->parser, &r->event))
        return OK_SUCCESS;
    const size_t number = r->parser.problem_mark.line;
    const char *line = r->text;
    for (size_t i = 0; i < number && strchr(line, '\n'); i++)
        line = strchr(line, '\n') + 1;
    if (line[strspn(line, " ")] == '\t')
        return refuse_at(r, number, "the line is indented with a tab; YAML needs spaces");
    return refuse_at(r, number,
                     ok_phrase_of("this is not valid YAML: %s; check the indents, colons, brackets "
                                  "and quotes up to here",
                                  r->parser.problem ? r->parser.problem : "out of memory")
                         .text);
}

/* A code with a leading zero, such as a station's, stays text. */
static json_t *scalar_of(const yaml_event_t *event)
{
    static const char *const nulls[] = {"", "~", "null", "Null", "NULL", NULL};
    static const char *const truths[] = {"true", "True", "TRUE", "false", "False", "FALSE", NULL};
    const char *text = (const char *)event->data.scalar.value;
    double number;
    if (event->data.scalar.style != YAML_PLAIN_SCALAR_STYLE)
        return ok_json_text(text);
    if (ok_name_index(text, nulls) >= 0)
        return json_null();
    if (ok_name_index(text, truths) >= 0)
        return json_boolean(ok_name_index(text, truths) < 3);
    if (!ok_parse_number(text, &number) || (text[0] == '0' && text[1] >= '0' && text[1] <= '9'))
        return ok_json_text(text);
    const bool whole = !strpbrk(text, ".eE") && fabs(number) < 9e18;
    return whole ? json_integer(strtoll(text, NULL, 10)) : json_real(number);
}

static ok_status read_node(reader *r, const char *path, int depth, json_t **node);

static ok_phrase enter(const reader *r, const char *path, const char *key)
{
    const ok_phrase inner = ok_phrase_of("%s%s%s", path, *path ? "." : "", key);
    json_object_set_new(r->lines, inner.text,
                        json_integer((json_int_t)r->event.start_mark.line + 1));
    return inner;
}

static ok_status read_items(reader *r, const char *path, int depth, json_t *array)
{
    for (;;) {
        OK_TRY(advance(r));
        if (r->event.type == YAML_SEQUENCE_END_EVENT)
            return OK_SUCCESS;
        json_t *item = NULL;
        const ok_phrase inner = enter(r, path, ok_phrase_of("%zu", json_array_size(array)).text);
        const ok_status status = read_node(r, inner.text, depth + 1, &item);
        json_array_append_new(array, item);
        OK_TRY(status);
    }
}

static ok_status read_members(reader *r, const char *path, int depth, json_t *object)
{
    for (;;) {
        OK_TRY(advance(r));
        if (r->event.type == YAML_MAPPING_END_EVENT)
            return OK_SUCCESS;
        if (r->event.type != YAML_SCALAR_EVENT)
            return refuse(r, "a key must be a plain word");
        const ok_phrase key = ok_phrase_of("%s", (const char *)r->event.data.scalar.value);
        if (json_object_get(object, key.text))
            return refuse(r, ok_phrase_of("the key '%s' is repeated; keep one", key.text).text);
        const ok_phrase inner = enter(r, path, key.text);
        OK_TRY(advance(r));
        json_t *value = NULL;
        const ok_status status = read_node(r, inner.text, depth + 1, &value);
        json_object_set_new(object, key.text, value);
        OK_TRY(status);
    }
}

static ok_status read_alias(reader *r, json_t **node)
{
    const json_t *anchor = json_object_get(r->anchors, (const char *)r->event.data.alias.anchor);
    if (!anchor)
        return refuse(r, "this alias names no anchor; quote a value that starts with *");
    r->nodes += json_integer_value(json_array_get(anchor, 1));
    if (r->nodes > MAX_NODES)
        return refuse(r, "the aliases expand past the limit of 200000 values; use fewer");
    *node = json_deep_copy(json_array_get(anchor, 0));
    return OK_SUCCESS;
}

/* Reads the node that starts at the present event. `node` may be set even on failure. */
static ok_status read_node(reader *r, const char *path, int depth, json_t **node)
{
    const yaml_event_t *event = &r->event;
    const json_int_t before = r->nodes++;
    if (depth > MAX_DEPTH || r->nodes > MAX_NODES)
        return refuse(r, "the job is past the limit of 32 levels and 200000 values; simplify it");
    if (event->type == YAML_ALIAS_EVENT)
        return read_alias(r, node);

    const yaml_char_t *name = event->type == YAML_SCALAR_EVENT ? event->data.scalar.anchor
                              : event->type == YAML_SEQUENCE_START_EVENT
                                  ? event->data.sequence_start.anchor
                                  : event->data.mapping_start.anchor;
    const ok_phrase anchor = ok_phrase_of("%s", name ? (const char *)name : "");
    if (event->type == YAML_SCALAR_EVENT)
        *node = scalar_of(event);
    else if (event->type == YAML_SEQUENCE_START_EVENT)
        OK_TRY(read_items(r, path, depth, *node = json_array()));
    else
        OK_TRY(read_members(r, path, depth, *node = json_object()));
    if (anchor.text[0])
        json_object_set_new(r->anchors, anchor.text, json_pack("[OI]", *node, r->nodes - before));
    return OK_SUCCESS;
}

static ok_status read_document(reader *r, json_t **tree)
{
    OK_TRY(advance(r)); /* the stream's start */
    OK_TRY(advance(r));
    if (r->event.type == YAML_STREAM_END_EVENT) {
        *tree = json_null();
        return OK_SUCCESS;
    }
    OK_TRY(advance(r));
    OK_TRY(read_node(r, "", 0, tree));
    OK_TRY(advance(r)); /* the document's end */
    OK_TRY(advance(r));
    if (r->event.type != YAML_STREAM_END_EVENT)
        return refuse(r, "a second document starts here; keep one job in a file");
    return OK_SUCCESS;
}

ok_status ok_yaml_parse(const char *text, const char *name, json_t *lines, json_t **tree)
{
    reader r = {.text = text, .name = name, .lines = lines, .anchors = json_object()};
    *tree = NULL;
    yaml_parser_initialize(&r.parser);
    yaml_parser_set_input_string(&r.parser, (const unsigned char *)text, strlen(text));
    const ok_status status = read_document(&r, tree);
    yaml_event_delete(&r.event);
    yaml_parser_delete(&r.parser);
    json_decref(r.anchors);
    if (status != OK_SUCCESS) {
        json_decref(*tree);
        *tree = NULL;
    }
    return status;
}

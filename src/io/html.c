#include "io/html.h"

#include "base/text.h"

#include <string.h>

static const char style[] =
    "body{font:15px/1.45 system-ui,sans-serif;color:#1a1a1a;max-width:1180px;margin:2em auto;"
    "padding:0 1em}h1{font-size:1.6em}h2{border-bottom:1px solid #ccc;margin-top:1.6em}"
    "figure{display:inline-block;vertical-align:top;box-sizing:border-box;width:50%;min-width:"
    "340px;"
    "margin:0 0 1.5em;padding:0 .6em}img{max-width:100%;max-height:480px}"
    "figcaption{font-size:.87em;color:#444}details{overflow-x:auto;margin:.5em 0}"
    "summary{font-weight:600;cursor:pointer}table{border-collapse:collapse;font-size:.95em;"
    "font-variant-numeric:tabular-nums}th,td{text-align:left;vertical-align:top;"
    "padding:.15em .9em .15em 0}tr+tr{border-top:1px solid #e4e4e4}th{font-weight:500;color:#555}"
    "td table{font-size:1em}strong{display:block;font-weight:400;background:#fff4d6;padding:.4em "
    ".7em;"
    "margin:.4em 0}";

static void put_text(FILE *page, const char *text)
{
    for (; *text; text++)
        if (strchr("<>&\"'", *text))
            fprintf(page, "&#%d;", *text);
        else
            fputc(*text, page);
}

void ok_html_element(FILE *page, const char *tag, const char *text)
{
    fprintf(page, "<%s>", tag);
    put_text(page, text);
    fprintf(page, "</%s>\n", tag);
}

void ok_html_start(FILE *page, const char *title)
{
    fprintf(
        page,
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" "
        "content=\"width=device-width,initial-scale=1\">\n<style>%s</style>\n",
        style);
    ok_html_element(page, "title", title);
    ok_html_element(page, "h1", title);
}

void ok_html_end(FILE *page)
{
    fputs("</html>\n", page);
}

static void put_base64(FILE *page, FILE *file)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    unsigned char bytes[3] = {0};
    for (size_t count; (count = fread(memset(bytes, 0, 3), 1, 3, file)) > 0;) {
        const uint32_t bits = (uint32_t)bytes[0] << 16 | (uint32_t)bytes[1] << 8 | bytes[2];
        for (size_t i = 0; i < 4; i++)
            fputc(i <= count ? digits[bits >> (18 - 6 * i) & 63] : '=', page);
    }
}

ok_status ok_html_figure(FILE *page, const char *path, const char *caption)
{
    FILE *file = fopen(path, "rb");
    if (!file)
        return OK_FAIL("%s vanished while the page was written; try again", path);
    fputs("<figure><img alt=\"", page);
    put_text(page, caption);
    fputs("\" src=\"data:image/png;base64,", page);
    put_base64(page, file);
    fclose(file);
    fputs("\">", page);
    ok_html_element(page, "figcaption", caption);
    fputs("</figure>", page);
    return OK_SUCCESS;
}

/* Gives the keys of all members if there are several and all are objects of the same few numbers
 * and words, as a new reference; or else NULL. */
static json_t *columns_of(const json_t *members)
{
    json_t *columns = json_object(), *member, *cell;
    const char *name, *key;
    bool flat = json_object_size(members) > 1;
    json_object_foreach((json_t *)members, name, member)
    {
        flat &= json_is_object(member) &&
                (!json_object_size(columns) ||
                 json_object_get(columns, json_object_iter_key(json_object_iter(member))));
        json_object_foreach(member, key, cell)
        {
            flat &= json_object_size(cell) <= 2;
            json_object_set_new(columns, key, json_null());
        }
    }
    if (flat && json_object_size(columns) <= 14)
        return columns;
    json_decref(columns);
    return NULL;
}

static void put_cell(FILE *page, const json_t *value)
{
    fputs("<td>", page);
    ok_html_value(page, value);
    fputs("</td>", page);
}

static void put_members(FILE *page, const json_t *members)
{
    json_t *columns = columns_of(members), *member, *unused;
    const char *name, *key;
    fputs(columns ? "<table><tr><th></th>" : "<table>", page);
    json_object_foreach(columns, key, unused)
    {
        ok_html_element(page, "th", key);
    }
    json_object_foreach((json_t *)members, name, member)
    {
        fputs("<tr>", page);
        ok_html_element(page, "th", name);
        if (!columns)
            put_cell(page, member);
        json_object_foreach(columns, key, unused)
        {
            put_cell(page, json_object_get(member, key));
        }
    }
    fputs("</table>\n", page);
    json_decref(columns);
}

static void put_list(FILE *page, const json_t *list)
{
    json_t *numbered = json_object();
    for (size_t i = 0; i < json_array_size(list); i++) {
        json_t *item = json_array_get(list, i);
        if (json_is_object(item)) {
            json_object_set(numbered, ok_phrase_of("%zu", i + 1).text, item);
            continue;
        }
        fputs(i ? ", " : "", page);
        ok_html_value(page, item);
    }
    if (json_object_size(numbered))
        put_members(page, numbered);
    json_decref(numbered);
}

void ok_html_value(FILE *page, const json_t *value)
{
    if (json_is_object(value))
        put_members(page, value);
    else if (json_is_array(value))
        put_list(page, value);
    else if (json_is_number(value))
        fprintf(page, json_is_integer(value) ? "%.0f" : "%.6g", json_number_value(value));
    else
        put_text(page, json_is_string(value)  ? json_string_value(value)
                       : json_is_true(value)  ? "yes"
                       : json_is_false(value) ? "no"
                                              : "–");
}

#include "io/csv.h"

#include "base/log.h"
#include "base/machine.h"
#include "io/dialect.h"
#include "io/file.h"
#include "io/folder.h"

#include <csv.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

static const size_t longest_file = (size_t)4 << 30, longest_line = (size_t)16 << 20;

typedef struct {
    int64_t line, first; /* where it starts in the file, and in the list of fields */
    int count, filled;   /* its fields, with and without the empty ones at its end */
} record;

typedef struct {
    char *store;
    const char **fields;
    int64_t field_count;
    record *records, open;
    int64_t record_count, line;
    int64_t hidden; /* the first comment that is like the row before it */
} parsed;

static void take_field(void *bytes, size_t length, void *context)
{
    parsed *p = context;
    const char *text = bytes;
    for (; length > 0 && *text == ' '; length--)
        text++;
    while (length > 0 && text[length - 1] == ' ')
        length--;
    p->fields[p->field_count++] = p->store;
    if (length > 0)
        memcpy(p->store, text, length);
    p->store += length + 1;
    p->open.count++;
    p->open.filled = length > 0 ? p->open.count : p->open.filled;
}

static void take_record(int end, void *context)
{
    (void)end;
    parsed *p = context;
    if (p->open.filled > 0)
        p->records[p->record_count++] = p->open;
    p->open = (record){.first = p->field_count};
}

static ok_status feed_lines(struct csv_parser *parser, const char *path, const char *text,
                            parsed *p)
{
    for (const char *line = text, *next; *line; line = next) {
        next = ok_next_line(line);
        const size_t length = (size_t)(next - line);
        p->line++;
        if (length > longest_line)
            return OK_REFUSE("%s:%" PRId64
                             ": the line is longer than the limit of 16 MB; check that "
                             "this is a table",
                             path, p->line);
        if (!p->open.line && !p->hidden && p->record_count && ok_is_comment(line) &&
            line[1] != ' ' &&
            ok_separators_in(line, (char)csv_get_delim(parser)) + 1 ==
                p->records[p->record_count - 1].count)
            p->hidden = p->line;
        if (!p->open.line && (ok_is_comment(line) || line[strspn(line, " \t")] == '\n'))
            continue;
        p->open.line = p->open.line ? p->open.line : p->line;
        if (csv_parse(parser, line, length, take_field, take_record, p) != length)
            return OK_FAIL("%s:%" PRId64 ": %s", path, p->line, csv_strerror(csv_error(parser)));
    }
    /* Outside quotes, a line end closes the record. */
    csv_parse(parser, "\n", 1, take_field, take_record, p);
    if (p->open.line)
        return OK_REFUSE("%s:%" PRId64 ": a quotation mark is never closed; close or remove it",
                         path, p->open.line);
    return OK_SUCCESS;
}

static ok_status parse(ok_pool *scratch, const ok_table *table, const char *text, char separator,
                       parsed *p)
{
    int64_t size = 0, lines = 1, separators = 0;
    for (; text[size]; size++) {
        lines += text[size] == '\n';
        separators += text[size] == separator;
    }
    const double bytes = (double)size + 16 * (double)separators + 48 * (double)lines;
    OK_TRY(ok_check_room_to_read(table->path, bytes,
                                 "drop some columns or rows, or ask for more memory"));
    *p = (parsed){.store = OK_NEW(table->pool, char, size + 2),
                  .fields = OK_NEW(scratch, const char *, lines + separators),
                  .records = OK_NEW(scratch, record, lines)};
    OK_TRY(ok_pool_check(table->pool));
    OK_TRY(ok_pool_check(scratch));
    struct csv_parser parser;
    csv_init(&parser, 0);
    csv_set_delim(&parser, (unsigned char)separator);
    csv_set_blk_size(&parser, 1 << 20);
    const ok_status status = feed_lines(&parser, table->path, text, p);
    csv_free(&parser);
    return status;
}

/* The first record that names coordinates and is as wide as most; or else that does one of those.
 */
static int find_header(const parsed *p)
{
    const int count = p->record_count < OK_SAMPLE_LINES ? (int)p->record_count : OK_SAMPLE_LINES;
    int widths[OK_SAMPLE_LINES], votes, header = 0, best = 0;
    for (int r = 0; r < count; r++)
        widths[r] = p->records[r].filled;
    const int usual = ok_commonest(widths, count, &votes);
    for (int r = 0; r < count; r++) {
        const int merit = ok_names_coordinates(widths[r], p->fields + p->records[r].first)
                              ? 2 + (widths[r] == usual)
                              : widths[r] >= usual;
        header = merit > best ? r : header;
        best = merit > best ? merit : best;
    }
    return header;
}

static ok_status make_columns(const parsed *p, const record *header, ok_table *table)
{
    table->rows = p->records + p->record_count - header - 1;
    table->column_count = header->filled;
    for (const record *r = header + 1; r <= header + table->rows; r++)
        if (r->count < header->filled || r->filled > header->filled)
            return OK_REFUSE("%s:%" PRId64
                             ": the fields number %d in this row and %d in the header; give each "
                             "column one, empty if it is missing, and quote a field that holds the "
                             "separator",
                             table->path, r->line, r->count < header->filled ? r->count : r->filled,
                             header->filled);
    table->columns = OK_NEW(table->pool, ok_column, table->column_count);
    table->line = OK_NEW(table->pool, int64_t, table->rows);
    const char **cells = OK_NEW(table->pool, const char *, table->rows * table->column_count);
    OK_TRY(ok_pool_check(table->pool));
    for (int c = 0; c < table->column_count; c++)
        table->columns[c] =
            (ok_column){.name = p->fields[header->first + c], .text = cells + c * table->rows};
    for (int64_t i = 0; i < table->rows; i++) {
        table->line[i] = header[i + 1].line;
        for (int c = 0; c < table->column_count; c++)
            table->columns[c].text[i] = p->fields[header[i + 1].first + c];
    }
    return OK_SUCCESS;
}

ok_status ok_csv_read(ok_pool *pool, const char *path, ok_table *table)
{
    OK_SCOPED_POOL(scratch);
    char *text;
    OK_TRY(ok_file_read_text(&scratch, path, longest_file, &text));
    const char separator = ok_settle_separator(text);
    *table = (ok_table){.pool = pool, .path = path};
    parsed p;
    OK_TRY(parse(&scratch, table, text, separator, &p));
    table->decimal_comma = separator != ',' && ok_has_decimal_commas(p.field_count, p.fields);
    if (p.hidden)
        ok_warn("%s:%" PRId64 ": lines that start with # are left out as comments; if this is a "
                "row, put its first field in quotes",
                path, p.hidden);
    const int header = find_header(&p);
    if (p.record_count < header + 2)
        return OK_REFUSE("%s has no rows; a table needs a header line and rows below it", path);
    return make_columns(&p, &p.records[header], table);
}

ok_status ok_csv_read_results(ok_pool *pool, const char *path, ok_table *table)
{
    OK_SCOPED_POOL(scratch);
    char *text;
    parsed p;
    *table = (ok_table){.pool = pool, .path = path};
    OK_TRY(ok_file_read_text(&scratch, path, longest_file, &text));
    OK_TRY(parse(&scratch, table, text, ',', &p));
    return p.record_count ? make_columns(&p, p.records, table) : OK_SUCCESS;
}

/* A line that starts with a bare # would be read as a comment. */
static void write_text(FILE *file, const char *text)
{
    if (strpbrk(text, ",\"\n\r") || text[0] == '#')
        csv_fwrite(file, text, strlen(text));
    else
        fputs(text, file);
}

ok_status ok_csv_write(const char *path, const ok_column *columns, int count, int64_t rows)
{
    FILE *file = fopen(path, "w");
    for (int64_t i = -1; file && i < rows; i++)
        for (int c = 0; c < count; c++) {
            if (i < 0 || columns[c].text)
                write_text(file, i < 0 ? columns[c].name : columns[c].text[i]);
            else if (columns[c].is_time)
                fputs(ok_format_date(columns[c].numbers[i], columns[c].calendar).text, file);
            else if (!isnan(columns[c].numbers[i]))
                fprintf(file, "%.17g", columns[c].numbers[i]);
            fputc(c + 1 < count ? ',' : '\n', file);
        }
    return ok_output_close(file, path);
}

/* Seeded property tests: whatever is written in any way that the manual allows reads back the same,
 * and a damaged job is taken or refused, never anything else. */
#include "support.h"

#include "io/csv.h"
#include "job/plan.h"
#include "job/schema.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

enum { ROUNDS = 2000, MOST_ROWS = 12 };

static int pick(int count)
{
    return (int)draw(0, count);
}

#define ONE_OF(...) \
    ((const char *const[]){__VA_ARGS__})[pick(OK_COUNT(((const char *const[]){__VA_ARGS__})))]

/* A file in memory, which has a path while it is open. */
static FILE *new_file(ok_phrase *path)
{
    FILE *file = fdopen(memfd_create("input", 0), "w");
    assert_non_null(file);
    *path = ok_phrase_of("/proc/self/fd/%d", fileno(file));
    return file;
}

typedef struct {
    const char *separator, *line_end;
    bool decimal_comma, trailing;
} dialect;

static void put_number(FILE *file, const dialect *d, double number)
{
    ok_phrase text = ok_phrase_of(pick(2) ? "%.17g" : "%+.16e", number);
    const bool fortran = pick(4) == 0;
    for (char *c = text.text; *c; c++)
        *c = (char)(*c == '.' && d->decimal_comma ? ',' : *c == 'e' && fortran ? 'D' : *c);
    fprintf(file, pick(5) ? "%s" : "\"%s\"",
            isnan(number) ? ONE_OF("NA", "NaN", "null") : text.text);
    fputs(d->separator, file);
}

static void put_word(FILE *file, const dialect *d, const char *word)
{
    const bool quoted = strpbrk(word, ",;\t| \"\n") || pick(3) == 0;
    fputs(quoted ? "\"" : "", file);
    for (; *word; word++)
        fputs(*word == '"' ? "\"\"" : *word == '\n' ? d->line_end : (char[]){*word, 0}, file);
    fprintf(file, "%s%s%s", quoted ? "\"" : "", d->trailing ? d->separator : "", d->line_end);
    fputs(pick(8) ? "" : d->line_end, file);
}

TEST(a_table_reads_back_in_any_dialect)
{
    for (int round = 0; round < ROUNDS; round++) {
        OK_SCOPED_POOL(pool);
        dialect d = {ONE_OF(",", ";", "\t", "|", " ", "   ", ", "), ONE_OF("\n", "\r\n", "\r"),
                     false, !pick(4)};
        d.decimal_comma = d.separator[0] != ',' && pick(2);
        const int rows = 2 + pick(MOST_ROWS - 1);
        double numbers[MOST_ROWS][2] = {{0}};
        const char *words[MOST_ROWS] = {NULL};
        ok_phrase path;
        FILE *file = new_file(&path);
        fprintf(file, "%s%s%s%s%s%s%s", ONE_OF("", "\xef\xbb\xbf"),
                ONE_OF("", "Heights", "# a, b; c"), d.line_end, ONE_OF("x", "X", "Easting"),
                d.separator, ONE_OF("y", "\"Y \""), d.separator);
        put_word(file, &d, "name");
        for (int i = 0; i < rows; i++) {
            for (int c = 0; c < 2; c++) {
                numbers[i][c] = pick(9) ? (pick(2000001) - 1e6) / 7 * pow(10, pick(41) - 20) : NAN;
                put_number(file, &d, numbers[i][c]);
            }
            words[i] = ONE_OF("007", "Zürich", "a b", "a,b;c", "5\" gauge", "two\nlines", "a\tb|c");
            put_word(file, &d, words[i]);
        }
        fflush(file);
        ok_table table;
        assert_ok(ok_csv_read(&pool, path.text, &table));
        fclose(file);
        assert_ok(ok_table_find_places(&table, &(ok_role_names){0}));
        assert_true(table.rows == rows && table.column_count == 3);
        for (int i = 0; i < 2 * rows; i++) {
            assert_ok(ok_table_numbers(&table, table.roles[i % 2]));
            const double read = table.roles[i % 2]->numbers[i / 2], written = numbers[i / 2][i % 2];
            assert_true(read == written || (isnan(read) && isnan(written)));
            assert_string_equal(ok_table_find(&table, "NAME")->text[i / 2], words[i / 2]);
        }
    }
}

/* The C library is the reference. */
TEST(dates_read_back_in_any_spelling_or_are_refused_as_open)
{
    for (int round = 0; round < 5 * ROUNDS; round++) {
        OK_SCOPED_POOL(pool);
        const char *date = ONE_OF("%Y-%m-%d", "%Y%m%d", "%Y/%m/%d", "%d/%m/%Y", "%-d.%-m.%Y",
                                  "%m/%d/%Y", "%d-%m-%Y", "%b %-d, %Y", "%d %B %Y", "%d-%b-%Y",
                                  "%a, %d %b %Y"),
                   *clock =
                       ONE_OF("", " %H:%M:%S", " %H:%M:%S UTC", " %H:%M:%S+00:00", " %-I:%M:%S %p");
        clock = strcmp(date, "%Y%m%d") == 0 ? "" : clock;
        ok_phrase texts[3];
        time_t seconds[3];
        bool settled = date[1] == 'Y' || strpbrk(date, "bB"), differs = false;
        for (int i = 0; i < 3; i++) {
            struct tm parts;
            seconds[i] = 86400 * (time_t)(pick(200000) - 120000) + (*clock ? pick(86400) : 0);
            strftime(texts[i].text, 99, ok_phrase_of("%s%s", date, clock).text,
                     gmtime_r(&seconds[i], &parts));
            settled |= parts.tm_mday > 12;
            differs |= parts.tm_mday != parts.tm_mon + 1;
        }
        ok_column column = {"when",
                            .text = (const char *[]){texts[0].text, texts[1].text, texts[2].text}};
        ok_table table = {&pool, "t.csv", .rows = 3};
        if (!settled && differs) {
            assert_int_equal(ok_table_times(&table, &column), OK_BAD_INPUT);
            assert_non_null(strstr(ok_message(), "data.date_format"));
            assert_ok(ok_date_order_of(date, &table.date_order));
        }
        assert_ok(ok_table_times(&table, &column));
        for (int i = 0; i < 3; i++)
            if (llround(86400 * column.numbers[i]) != seconds[i])
                fail_msg("'%s' reads as %s", texts[i].text,
                         ok_format_date(column.numbers[i], OK_PROLEPTIC).text);
    }
}

static json_t *random_tree(int depth)
{
    switch (pick(depth < 4 ? 8 : 5)) {
    case 0:
        return json_integer(pick(2000) - 1000);
    case 1:
        return json_real((pick(1000) + 0.5) * pow(10, pick(40) - 30));
    case 2:
        return pick(3) ? json_boolean(pick(2)) : json_null();
    case 3:
    case 4:
        return json_string(
            ONE_OF("", "007", "1e3", "null", "a: b", "#", "é\t\"\\", "*x", "1958-01"));
    default:
        break;
    }
    json_t *node = pick(2) ? json_array() : json_object();
    for (int i = pick(5); i > 0; i--)
        if (json_is_array(node))
            json_array_append_new(node, random_tree(depth + 1));
        else
            json_object_set_new(node, ONE_OF("a", "range.2", "b c", "1"), random_tree(depth + 1));
    return node;
}

TEST(any_tree_reads_back_as_yaml)
{
    for (int round = 0; round < ROUNDS; round++) {
        json_t *written = random_tree(0), *read;
        char *text = json_dumps(written, JSON_ENCODE_ANY | JSON_INDENT(pick(3)));
        assert_ok(ok_yaml_parse(text, "job.yaml", NULL, &read));
        assert_true(json_equal(written, read));
        free(text);
        json_decref(written);
        json_decref(read);
    }
}

static ok_status plan_job(ok_job *job)
{
    ok_plan plan;
    ok_model model;
    OK_TRY(ok_schema_check(job));
    OK_TRY(ok_plan_make(job, &job->pool, &plan));
    return ok_plan_model(job, &plan, true, &model);
}

TEST(a_job_with_any_value_at_any_key_is_planned_or_refused_with_its_place)
{
    int refused = 0;
    for (int round = 0; round < ROUNDS; round++) {
        ok_job *job;
        assert_ok(ok_job_open(MPI_COMM_SELF, "input/wind-demel.yaml", &job));
        const char *key =
            ONE_OF("data", "data.select", "data.select.site", "data.value", "data.missing", "mean",
                   "train", "model", "model.fixed", "model.plus", "model.taper", "model.varying",
                   "fit", "engine", "remove", "explore", "forecast.lags", "validate",
                   "predict.grid", "seed", "dynamic");
        assert_ok(ok_job_put(job, key, random_tree(2)));
        const ok_status status = plan_job(job);
        refused += status == OK_BAD_INPUT;
        if (status != OK_SUCCESS &&
            (status != OK_BAD_INPUT || !strstr(ok_message(), "wind-demel.yaml")))
            fail_msg("%s: %s", key, ok_message());
        ok_job_free(job);
    }
    assert_in_range(refused, ROUNDS / 2, ROUNDS - ROUNDS / 20);
}

int main(void)
{
    start_ranks();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_table_reads_back_in_any_dialect),
        cmocka_unit_test(dates_read_back_in_any_spelling_or_are_refused_as_open),
        cmocka_unit_test(any_tree_reads_back_as_yaml),
        cmocka_unit_test(a_job_with_any_value_at_any_key_is_planned_or_refused_with_its_place)};
    return end_ranks(cmocka_run_group_tests(tests, NULL, NULL));
}

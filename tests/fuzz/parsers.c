/* A libFuzzer target for the parsers of tables, dates, time units and jobs. Each gets every input,
 * so plain files serve as seeds. `make fuzz` runs it. */
#include "io/csv.h"
#include "job/plan.h"
#include "job/schema.h"
#include "space/sites.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

__attribute__((visibility("default"))) int LLVMFuzzerTestOneInput(const uint8_t *bytes,
                                                                  size_t size);

static void try_table(const char *path, ok_date_order order)
{
    OK_SCOPED_POOL(pool);
    ok_table table;
    if (ok_csv_read(&pool, path, &table) != OK_SUCCESS)
        return;
    table.date_order = order;
    ok_table sites = table, joined = table;
    ok_sites_join(&joined, &sites, table.columns[0].name, "value");
    ok_table_find_places(&table, &(ok_role_names){0});
    bool *flags = OK_NEW(&pool, bool, table.rows);
    for (int c = 0; flags && c < table.column_count && c < 20; c++) {
        ok_column *column = &table.columns[c];
        const ok_rule rule = {
            .column = column->name, .from = column->text[0], .to = column->text[table.rows - 1]};
        ok_rule_apply(&rule, &table, memset(flags, true, (size_t)table.rows));
        if (ok_table_times(&table, column) == OK_SUCCESS)
            ok_format_date(column->numbers[0], OK_STANDARD);
    }
}

static void try_dates(const char *text, size_t size)
{
    const ok_calendar calendar = size % (OK_360_DAY + 1);
    double period[2], again[2];
    ok_date_order order = size % (OK_YEAR_FIRST + 1);
    ok_date_order_of(text, &order);
    if (ok_parse_date(ok_date_as_iso(text, order).text, calendar, period) &&
        ok_parse_date(ok_format_date(period[0], calendar).text, calendar, again) &&
        fabs(again[0] - period[0]) > 1e-5)
        abort();
    if (size < 60 && strstr(text, " since "))
        ok_decode_times(text, calendar, (double[]){-1e300, 0.5, 1e8}, 3);
}

static void try_job(const char *path, const char *text, bool sphere)
{
    ok_job *job;
    ok_plan plan;
    ok_model model;
    if (ok_job_open(MPI_COMM_SELF, path, &job) == OK_SUCCESS) {
        ok_job_set(job, text);
        if (ok_schema_check(job) == OK_SUCCESS &&
            ok_plan_make(job, &job->pool, &plan) == OK_SUCCESS)
            ok_plan_model(job, &plan, sphere, &model);
    }
    ok_job_free(job);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static int file = -1;
    if (file < 0) {
        MPI_Init(NULL, NULL);
        file = memfd_create("input", 0);
    }
    if (ftruncate(file, 0) != 0 || pwrite(file, bytes, size, 0) != (ssize_t)size)
        abort();
    const ok_phrase path = ok_phrase_of("/proc/self/fd/%d", file),
                    text = ok_phrase_of("%.*s", (int)size, (const char *)bytes);
    try_table(path.text, size % (OK_YEAR_FIRST + 1));
    try_dates(text.text, size);
    try_job(path.text, text.text, size % 2);
    return 0;
}

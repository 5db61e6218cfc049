#include "job/report/report.h"

#include "base/log.h"
#include "io/html.h"
#include "io/picture/canvas.h"

#include <string.h>
#include <unistd.h>

static const struct {
    const char *title;
    ok_status (*draw)(ok_report *);
} sections[] = {{"Maps", ok_report_maps},     {"Dependence", ok_report_dependence},
                {"Errors", ok_report_errors}, {"Parameters and forecasts", ok_report_series},
                {"Curves", ok_report_curves}, {"Scaling", ok_report_scaling}};

static ok_status read_summary(ok_report *r, const char *folder)
{
    const char *path = ok_pool_print(&r->pool, "%s/summary.json", folder);
    if (access(path, F_OK) != 0)
        return access(ok_pool_print(&r->pool, "%s/scaling.csv", folder), F_OK) == 0
                   ? OK_SUCCESS
                   : OK_REFUSE("%s holds no summary.json or scaling.csv; name the output folder of "
                               "a run that has finished",
                               folder);
    json_error_t error;
    r->summary = json_load_file(path, 0, &error);
    return json_is_array(ok_report_get(r, "outputs"))
               ? OK_SUCCESS
               : OK_REFUSE("%s cannot be read as a run's summary%s%s; run the job again", path,
                           r->summary ? "" : ": ", r->summary ? "" : error.text);
}

static ok_status open_model(ok_report *r)
{
    const ok_group group = r->folder.group;
    ok_job *job = NULL;
    FILE *log = ok_log_pause();
    ok_status status = ok_job_open(group.comm, NULL, &job);
    if (status == OK_SUCCESS)
        status = ok_job_put(job, "model.from", json_string_nocheck(r->folder.path));
    if (status == OK_SUCCESS && json_is_object(ok_report_get(r, "job.explore")))
        status = ok_job_put(job, "explore", json_incref(ok_report_get(r, "job.explore")));
    if (status == OK_SUCCESS)
        status = ok_study_open(&r->study, job);
    if (status == OK_SUCCESS)
        status = ok_report_measure(r);
    ok_job_free(job);
    ok_log_to(log);
    return status;
}

/* The estimates beside their standard errors. */
static json_t *estimates(const ok_report *r)
{
    json_t *rows = json_object(), *value;
    const char *name;
    json_object_foreach(ok_report_get(r, "fit.parameters"), name, value)
    {
        json_t *error = json_object_get(ok_report_get(r, "fit.standard_errors"), name);
        json_object_set_new(rows, name,
                            json_pack("{sO sO?}", "value", value, "standard error", error));
    }
    return rows;
}

static void put_head(const ok_report *r, FILE *page)
{
    static const char *const facts[][2] = {{"observations", "data.observations"},
                                           {"family", "job.model.family"},
                                           {"distance", "job.model.distance"},
                                           {"engine", "engine"},
                                           {"exact", "exact"},
                                           {"log-likelihood", "fit.loglik"},
                                           {"converged", "fit.converged"},
                                           {"validation", "validate.method"},
                                           {"RMSE", "validate.rmse"},
                                           {"coverage of 95% intervals", "validate.coverage95"},
                                           {"ranks", "ranks"},
                                           {"seconds", "seconds.total"}};
    const json_t *warnings = ok_report_get(r, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++)
        if (json_is_string(json_array_get(warnings, i)))
            ok_html_element(
                page, "strong",
                ok_phrase_of("Warning: %s", json_string_value(json_array_get(warnings, i))).text);
    json_t *tables[] = {json_object(), estimates(r)};
    for (int i = 0; i < OK_COUNT(facts); i++)
        json_object_set(tables[0], facts[i][0], ok_report_get(r, facts[i][1]));
    for (int i = 0; i < OK_COUNT(tables); i++) {
        fputs("<figure>", page);
        ok_html_value(page, tables[i]);
        fputs("</figure>", page);
        json_decref(tables[i]);
    }
}

static void put_summary(const ok_report *r, FILE *page)
{
    static const char *const folded[] = {"seconds", "seconds_over_ranks", "memory",
                                         "job",     "versions",           NULL};
    const char *name;
    json_t *value;
    ok_html_element(page, "h2", "Summary");
    json_object_foreach(r->summary, name, value)
    {
        if (!json_is_object(value) && !json_is_object(json_array_get(value, 0)))
            continue;
        fputs(ok_name_index(name, folded) < 0 && json_dumpb(value, NULL, 0, JSON_COMPACT) < 5000
                  ? "<details open>"
                  : "<details>",
              page);
        ok_html_element(page, "summary", name);
        ok_html_value(page, value);
        fputs("</details>\n", page);
    }
    if (json_is_string(ok_report_get(r, "command")))
        ok_html_element(page, "code", json_string_value(ok_report_get(r, "command")));
}

static ok_status write_page(ok_report *r)
{
    const int pictures = r->folder.count;
    const char *path = ok_folder_stage(&r->folder, "report.html"),
               *value = json_string_value(ok_report_get(r, "data.value"));
    FILE *page = fopen(path, "w");
    if (!page)
        return ok_output_close(page, path);
    ok_html_start(page, ok_phrase_of("orbkrig: %s%s%s", value ? value : "", value ? ", in " : "",
                                     r->folder.path)
                            .text);
    put_head(r, page);
    ok_status status = OK_SUCCESS;
    for (int i = 0; i < pictures && status == OK_SUCCESS; i++) {
        if (i == 0 || r->sections[i] != r->sections[i - 1])
            ok_html_element(page, "h2", r->sections[i]);
        status = ok_html_figure(page, r->folder.hidden[i], r->captions[i]);
    }
    if (r->summary)
        put_summary(r, page);
    ok_html_end(page);
    OK_TRY(ok_output_close(page, path));
    return status;
}

static ok_status draw(ok_report *r)
{
    for (int i = 0; ok_canvas.open && i < OK_COUNT(sections); i++) {
        r->section = sections[i].title;
        OK_TRY(sections[i].draw(r));
    }
    OK_TRY(ok_pool_check(&r->pool));
    if (!ok_canvas.open)
        ok_warn(
            "this build has no Cairo, so the page has tables alone; copy the folder to a machine "
            "whose build has it, or install Cairo and build again");
    if (r->left_out)
        ok_warn("a report holds %d pictures, so %d are left out", r->folder.count, r->left_out);
    return write_page(r);
}

static void close_report(ok_report *r)
{
    json_decref(r->summary);
    ok_study_close(&r->study);
    ok_folder_close(&r->folder);
    ok_pool_free(&r->pool);
}

ok_status ok_report_write(ok_group group, const char *path)
{
    __attribute__((cleanup(close_report))) ok_report r = {0};
    OK_TRY(ok_agree(group.comm, read_summary(&r, path)));
    OK_TRY(ok_folder_open(&r.folder, group, path, 1e7));
    if (ok_canvas.open && ok_group_share_text(group, &r.pool, ok_report_file(&r, "model.h5")))
        OK_TRY(open_model(&r));
    OK_TRY(ok_agree(group.comm, group.rank == 0 ? draw(&r) : OK_SUCCESS));
    OK_TRY(ok_folder_commit(&r.folder));
    ok_note("wrote %s/report.html, and %d picture%s beside it", path, r.folder.count - 1,
            r.folder.count == 2 ? "" : "s");
    return OK_SUCCESS;
}

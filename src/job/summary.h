/* summary.json, and the same results in the log. */
#ifndef OK_JOB_SUMMARY_H
#define OK_JOB_SUMMARY_H

#include "job/fitting.h"

/* Each gives a new reference. */
json_t *ok_summary_start(const ok_study *study);
json_t *ok_summary_fit(const ok_study *study, const ok_fitting *fitting);
json_t *ok_summary_sums(const double *sums, bool with_histogram);
json_t *ok_summary_scores(const ok_study *study, const double *sums);

/* Takes over a section for each variable. The first one's stands for the job. */
json_t *ok_summary_by_variable(const ok_study *study, json_t *const *sections);

/* Collective. Adds times, memory and warnings, and writes the file. */
ok_status ok_summary_write(json_t *summary, const ok_study *study, double started,
                           const char *path);

#endif

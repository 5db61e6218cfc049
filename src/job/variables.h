/* Jobs with several variables: their rows in a table, and what cannot serve them. */
#ifndef OK_JOB_VARIABLES_H
#define OK_JOB_VARIABLES_H

#include "job/plan.h"

/* Reads data.value into the plan, and refuses sections that take one variable. */
ok_status ok_variables_plan(const ok_job *job, ok_data_plan *data);

/* Gives a table one row for each variable and row that it had, with a column `variable`. Each
 * variable's own column is returned. */
ok_status ok_variables_stack(const ok_data_plan *data, ok_table *table, ok_column **columns);

/* Each place once for each variable, one after another. */
ok_observations ok_variables_at(ok_pool *pool, const ok_observations *places, int count);

#endif

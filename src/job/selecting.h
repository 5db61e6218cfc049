/* The rows of a table that become observations. Nothing here is collective. */
#ifndef OK_JOB_SELECTING_H
#define OK_JOB_SELECTING_H

#include "job/plan.h"

/* Applies data.select, drops and counts the rows with something missing, and merges a grid's cells
 * at one place. The table has its roles. */
ok_status ok_select_rows(const ok_plan *plan, ok_table *table, int64_t *dropped);

/* Whether a number is NaN or one of data.missing. */
bool ok_is_missing(const ok_data_plan *data, const ok_column *column, int64_t row);

/* Each row's variable; the numbers are left as they are if there is one. */
void ok_number_variables(const ok_plan *plan, const ok_table *table, double *numbers);

#endif

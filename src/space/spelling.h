/* Dates as people and spreadsheets spell them. */
#ifndef OK_SPACE_SPELLING_H
#define OK_SPACE_SPELLING_H

#include "base/text.h"

typedef enum { OK_ANY_ORDER, OK_DAY_FIRST, OK_MONTH_FIRST, OK_YEAR_FIRST } ok_date_order;

/* From a pattern such as "%d/%m/%Y", "DD.MM.YYYY" or "mdy". */
ok_status ok_date_order_of(const char *pattern, ok_date_order *order);

/* The ISO form of such as "31/12/1970", "31.12.1970 06:00" or "Dec 31, 1970 6:00 PM", which may
 * still be no date; or else the text itself. The order serves only where the year is not first and
 * the month has no name. Years have four digits. */
ok_phrase ok_date_as_iso(const char *text, ok_date_order order);

#endif

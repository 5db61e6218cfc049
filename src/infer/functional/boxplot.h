/* Functional boxplots (Sun and Genton, 2011), by modified band depth. A surface is a curve over
 * sites. */
#ifndef OK_INFER_FUNCTIONAL_BOXPLOT_H
#define OK_INFER_FUNCTIONAL_BOXPLOT_H

#include "infer/functional/curves.h"

/* The deepest curve; the envelope of the deeper half; and that of all but the outliers. */
enum { OK_BOX_MINIMUM, OK_BOX_LOWER, OK_BOX_MEDIAN, OK_BOX_UPPER, OK_BOX_MAXIMUM, OK_BOX_LINES };

/* The caller gives the memory. Depths are NaN for a curve that meets no other. */
typedef struct {
    double *lines;             /* OK_BOX_LINES for each day; NaN where there is none */
    double *depths, *outliers; /* for each curve; the second is 0 or 1 */
} ok_boxplot;

/* Not collective. It takes one sort a day, and does not use curves->days. */
ok_status ok_boxplot_make(const ok_curves *curves, ok_boxplot plot);

#endif

/* The state of an engine for time blocks, which its files share. */
#ifndef OK_ENGINE_SERIES_SERIES_H
#define OK_ENGINE_SERIES_SERIES_H

#include "engine/engine.h"
#include "space/spans.h"

/* The blocks of one layout, each with the times that it is conditioned on. */
typedef struct {
    int64_t count;
    const int64_t *members;
    ok_engine joint, past; /* all rows of the first; its leading rows, which may be none */
    bool factored;
    double log_det; /* of the rest given the leading rows */
} ok_series_piece;

typedef struct {
    ok_engine_options inner;
    ok_spans times, blocks;
    ok_deal deal;
    bool hold; /* pieces keep their memory between passes */
    int64_t count;
    ok_series_piece *pieces; /* of this rank's group */

    ok_engine window;    /* the last one that was kriged from */
    ok_span window_rows; /* its layout; none if it is not factored */
} ok_series;

/* The rows from which targets in a block's times are kriged. */
ok_span ok_series_window(const ok_engine_options *options, const ok_spans *times, int64_t block);

ok_status ok_series_krige(ok_engine *engine, const ok_points *targets, ok_columns columns,
                          double *products, double *explained);

#endif

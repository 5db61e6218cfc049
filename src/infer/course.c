#include "infer/course.h"

#include "base/journal.h"
#include "infer/predict.h"
#include "space/order.h"

/* The most targets in a unit, and the most results of them, or of a panel, for all replicates. */
enum { UNIT = 8192, MOST_RESULTS = 1 << 22, MOST_FORESEEN = 1 << 17 };

static int64_t least(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

int64_t ok_course_unit(const ok_field *field)
{
    int64_t unit = UNIT;
    for (int64_t s = 0; s < field->layouts.count; s++)
        unit = least(unit, 1 + MOST_RESULTS / field->sheets[s].design.replicates);
    return unit;
}

static int64_t panel_of(const ok_sheet *sheet)
{
    return least(sheet->engine.panel, 1 + MOST_RESULTS / sheet->design.replicates);
}

static ok_phrase unit_name(const ok_course *course, int64_t first)
{
    return ok_phrase_of("%s from %lld", course->name.text, (long long)first);
}

static bool is_kept(const ok_course *course, int64_t first)
{
    return course->name.text[0] && ok_journal_has(unit_name(course, first).text);
}

static ok_status foresee(const ok_field *field, ok_course *course)
{
    OK_SCOPED_POOL(pool);
    if (course->foreseen || !course->sheet->engine.kind->foresee)
        return OK_SUCCESS;
    const int64_t count = least(course->total, MOST_FORESEEN);
    const ok_observations sample = count == course->total
                                       ? course->fetch(course->context, &pool, 0, count)
                                       : ok_observations_new(&pool, count, 0);
    ok_status status = ok_pool_check(&pool);
    for (int64_t i = 0; count < course->total && i < count && status == OK_SUCCESS; i++) {
        OK_SCOPED_POOL(scratch);
        const ok_observations one =
            course->fetch(course->context, &scratch, ok_even_pick(course->total, count, i), 1);
        if ((status = ok_pool_check(&scratch)) != OK_SUCCESS)
            break;
        sample.east[i] = *one.east;
        sample.north[i] = *one.north;
        sample.time[i] = *one.time;
        sample.variable[i] = *one.variable;
    }
    OK_TRY(ok_agree(course->sheet->engine.group.comm, status));
    course->foreseen = true;
    return ok_predict_foresee(field, course->sheet, &sample);
}

/* Ranks krige equal shares, in as many rounds as their panels need, and hand them to the units'
 * owners. */
static ok_status krige_units(ok_field *field, const ok_course *course, int64_t count, ok_span own,
                             double *rows)
{
    OK_SCOPED_POOL(pool);
    ok_sheet *sheet = course->sheet;
    const ok_group group = sheet->engine.group;
    const int64_t width = 1 + sheet->design.replicates, at_once = panel_of(sheet) * group.size,
                  rounds = (count + at_once - 1) / at_once;
    const int64_t first = ok_part_start(count, group.size, group.rank),
                  share = ok_part_start(count, group.size, group.rank + 1) - first;
    const ok_observations targets =
        course->fetch(course->context, &pool, course->done + first, share);
    double *results = OK_NEW(&pool, double, share *width);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    for (int64_t round = 0; round < rounds; round++) {
        const int64_t start = ok_part_start(share, rounds, round);
        const ok_observations some =
            ok_observations_part(&targets, start, ok_part_start(share, rounds, round + 1) - start);
        OK_TRY(ok_journal_poll(group));
        OK_TRY(ok_predict_own(field, sheet, &some, results + start * width));
    }
    return ok_group_move_rows(group, (int)width, (int64_t[]){course->done + first, share}, results,
                              (int64_t[]){own.first, own.count}, rows);
}

ok_status ok_course_step(ok_field *field, ok_course *course, ok_pool *pool, ok_span *own,
                         double **rows)
{
    const ok_group group = course->sheet->engine.group;
    const int64_t unit = course->unit, width = 1 + course->sheet->design.replicates;
    const bool kept = is_kept(course, course->done);
    if (!kept) {
        OK_TRY(ok_field_ready(field, course->sheet));
        OK_TRY(foresee(field, course));
    }
    const int64_t most =
        kept ? group.size : (panel_of(course->sheet) * group.size + unit - 1) / unit;
    int64_t units = 1;
    while (units < most && course->done + units * unit < course->total &&
           is_kept(course, course->done + units * unit) == kept)
        units++;
    const int64_t end = least(course->done + units * unit, course->total);
    own->first = least(course->done + ok_part_start(units, group.size, group.rank) * unit, end);
    own->count =
        least(course->done + ok_part_start(units, group.size, group.rank + 1) * unit, end) -
        own->first;
    *rows = OK_NEW(pool, double, own->count *width);
    OK_TRY(ok_pool_agree(pool, group.comm));
    if (!kept)
        OK_TRY(krige_units(field, course, end - course->done, *own, *rows));
    ok_status status = OK_SUCCESS;
    for (int64_t at = 0; course->name.text[0] && at < own->count && status == OK_SUCCESS;
         at += unit) {
        const int64_t count = least(unit, own->count - at) * width;
        if (kept)
            status =
                ok_journal_read(unit_name(course, own->first + at).text, count, *rows + at * width);
        else
            ok_journal_keep(unit_name(course, own->first + at).text, count, *rows + at * width);
    }
    course->done = end;
    course->foreseen &= end < course->total;
    if (end == course->total)
        ok_field_release(field, course->sheet);
    OK_TRY(ok_agree(group.comm, status));
    return ok_journal_poll(group);
}

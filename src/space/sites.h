/* Joins a table of values to a table of their sites. */
#ifndef OK_SPACE_SITES_H
#define OK_SPACE_SITES_H

#include "space/table.h"

/* Both tables are text. `table` gets the columns of `sites` that it lacks, by the ids in the column
 * `site`. If it has no such column it is wide, with one column a site, and is first turned into one
 * row for each cell, with the values under the name `value`. */
ok_status ok_sites_join(ok_table *table, const ok_table *sites, const char *site,
                        const char *value);

/* Gives each of `count` texts its place among the known ones, or -1. */
ok_status ok_find_texts(const char *const *known, int64_t known_count, const char *const *texts,
                        int64_t count, int64_t *places);

/* Sets first[i] to the first row that has the text of row i. */
ok_status ok_match_texts(const char *const *texts, int64_t count, int64_t *first);

#endif

/* How a table was written, as its text tells. Private to the table reader. */
#ifndef OK_IO_DIALECT_H
#define OK_IO_DIALECT_H

#include "base/status.h"

/* The lines that tell the separator and the header. */
enum { OK_SAMPLE_LINES = 60 };

/* Finds it, and mends in place what the parser would trip on: runs of spaces, and a header that is
 * a comment. */
char ok_settle_separator(char *text);

bool ok_names_coordinates(int count, const char *const *fields);
bool ok_has_decimal_commas(int64_t count, const char *const *fields);

const char *ok_next_line(const char *line);
bool ok_is_comment(const char *line);
int ok_separators_in(const char *line, char separator);

/* The value above 0 that most often occurs; `votes` gets how often. */
int ok_commonest(const int *values, int count, int *votes);

#endif

/* Words and numbers in messages and input. */
#ifndef OK_BASE_TEXT_H
#define OK_BASE_TEXT_H

#include "base/status.h"

/* A short string that is passed by value. What does not fit is cut off. */
typedef struct {
    char text[512];
} ok_phrase;

ok_phrase ok_phrase_of(const char *format, ...) OK_PRINTF(1);

/* Appends an item to a comma-separated list. */
void ok_phrase_list(ok_phrase *list, const char *format, ...) OK_PRINTF(2);

/* Lists of names end with NULL. Returns the place of `name`, or -1. */
int ok_name_index(const char *name, const char *const *names);

/* The end of a message about an unknown name: the nearest known one, or else all of them. */
ok_phrase ok_suggest(const char *name, const char *const *names);

/* Reads the whole string as a finite decimal number, whatever the locale. */
bool ok_parse_number(const char *text, double *number);

#endif

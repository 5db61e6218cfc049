/* Pieces of a web page that needs no other file. */
#ifndef OK_IO_HTML_H
#define OK_IO_HTML_H

#include "base/status.h"

#include <jansson.h>

void ok_html_start(FILE *page, const char *title);
void ok_html_end(FILE *page);

/* An element that holds only text, which stays text whatever it says. */
void ok_html_element(FILE *page, const char *tag, const char *text);

/* Copies a PNG file into the page. */
ok_status ok_html_figure(FILE *page, const char *path, const char *caption);

/* Any value as nested tables, with a row for each of several objects. */
void ok_html_value(FILE *page, const json_t *value);

#endif

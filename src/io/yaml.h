/* YAML as a JSON tree. */
#ifndef OK_IO_YAML_H
#define OK_IO_YAML_H

#include "base/status.h"

#include <jansson.h>

enum { OK_YAML_MAX_BYTES = 1 << 20 };

/* Gives a new reference, which is JSON's null for an empty text. `name` starts each message.
 * If `lines` is an object, it gets the line of each dotted path, such as "model.plus.0.family". */
ok_status ok_yaml_parse(const char *text, const char *name, json_t *lines, json_t **tree);

/* A JSON string; bytes that are not UTF-8 become question marks. */
json_t *ok_json_text(const char *text);

/* A JSON number, or null if it is not finite. */
json_t *ok_json_number(double number);

/* The way back: NaN for anything but a number, and for NULL. */
double ok_json_value(const json_t *node);

#endif

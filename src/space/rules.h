/* The rules of `select`, `train` and `test`: which rows of a table they leave. */
#ifndef OK_SPACE_RULES_H
#define OK_SPACE_RULES_H

#include "space/table.h"

/* Values stay text until the column tells what they are: numbers, dates or words. */
typedef struct {
    const char *column;
    const char *place;                          /* where the rule was written, for messages */
    const char *from, *to;                      /* inclusive, or NULL */
    const char *const *any_of, *const *none_of; /* each ends with NULL, or is NULL */
} ok_rule;

typedef struct {
    int count;
    ok_rule *items;
    int64_t sample; /* 0 for all rows that the rules leave */
    bool given;
} ok_rules;

/* Clears the flags of the rows that break a rule. Refuses a rule that leaves none. */
ok_status ok_rule_apply(const ok_rule *rule, const ok_table *table, bool *flags);

/* Sets a flag for each row that keeps all rules. */
ok_status ok_rules_apply(const ok_rules *rules, const ok_table *table, bool *flags);

/* The distinct values of the flagged rows, the first few if they are many. */
ok_phrase ok_column_values(const ok_table *table, const ok_column *column, const bool *flags);

#endif

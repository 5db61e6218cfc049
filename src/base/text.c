#include "base/text.h"

#include <ctype.h>
#include <locale.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

ok_phrase ok_phrase_of(const char *format, ...)
{
    ok_phrase phrase;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(phrase.text, sizeof phrase.text, format, arguments);
    va_end(arguments);
    return phrase;
}

void ok_phrase_list(ok_phrase *list, const char *format, ...)
{
    size_t used = strlen(list->text);
    if (used + 3 >= sizeof list->text)
        return;
    if (used > 0)
        used += (size_t)snprintf(list->text + used, 3, ", ");
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(list->text + used, sizeof list->text - used, format, arguments);
    va_end(arguments);
}

int ok_name_index(const char *name, const char *const *names)
{
    for (int i = 0; names[i]; i++)
        if (strcmp(name, names[i]) == 0)
            return i;
    return -1;
}

/* Levenshtein distance without regard to case, over the first LONGEST letters. */
static int edit_distance(const char *a, const char *b)
{
    enum { LONGEST = 64 };
    const int rows = (int)strnlen(a, LONGEST), columns = (int)strnlen(b, LONGEST);
    int cost[LONGEST + 1] = {0};
    for (int j = 0; j <= columns; j++)
        cost[j] = j;
    for (int i = 0; i < rows; i++) {
        int diagonal = cost[0]++;
        for (int j = 0; j < columns; j++) {
            const int change =
                diagonal + (tolower((unsigned char)a[i]) != tolower((unsigned char)b[j]));
            const int gap = 1 + (cost[j] < cost[j + 1] ? cost[j] : cost[j + 1]);
            diagonal = cost[j + 1];
            cost[j + 1] = change < gap ? change : gap;
        }
    }
    return cost[columns];
}

ok_phrase ok_suggest(const char *name, const char *const *names)
{
    const char *nearest = NULL;
    int least = 2 + (int)strnlen(name, 64) / 3;
    ok_phrase all = {""};
    for (int i = 0; names[i]; i++) {
        const int distance = edit_distance(name, names[i]);
        if (distance < least) {
            least = distance;
            nearest = names[i];
        }
        ok_phrase_list(&all, "%s", names[i]);
    }
    return nearest ? ok_phrase_of("did you mean '%s'?", nearest)
                   : ok_phrase_of("choose from: %s", all.text);
}

bool ok_parse_number(const char *text, double *number)
{
    static _Thread_local locale_t plain;
    if (!plain)
        plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (text[strspn(text, "0123456789+-.eE")] != '\0')
        return false;
    char *end;
    *number = strtod_l(text, &end, plain);
    return end != text && *end == '\0' && isfinite(*number);
}

#include "io/dialect.h"

#include "space/table.h"

#include <string.h>

const char *ok_next_line(const char *line)
{
    line += strcspn(line, "\n");
    return line + (*line != '\0');
}

bool ok_is_comment(const char *line)
{
    return line[0] == '#' && strncmp(line, "#N/A", 4) != 0;
}

int ok_separators_in(const char *line, char separator)
{
    int count = 0;
    bool quoted = false;
    for (const char *c = line + strspn(line, " "); *c && *c != '\n'; c++) {
        quoted ^= *c == '"';
        count += !quoted && *c == separator && (separator != ' ' || !strchr(" \n", c[1]));
    }
    return count;
}

int ok_commonest(const int *values, int count, int *votes)
{
    int best = 0;
    *votes = 0;
    for (int i = 0; i < count; i++) {
        int same = 0;
        for (int j = 0; j < count; j++)
            same += values[i] > 0 && values[j] == values[i];
        if (same > 0 && same >= *votes) {
            *votes = same;
            best = values[i];
        }
    }
    return best;
}

/* A bit for each of longitude, latitude, x and y that a word names. */
static int coordinates_named(const char *word, size_t length)
{
    int found = 0;
    for (int role = 0; role < 4; role++)
        for (const char *const *name = ok_usual_names[role]; *name; name++)
            found |= (strlen(*name) == length && strncasecmp(word, *name, length) == 0) << role;
    return found;
}

static bool has_pair(int coordinates)
{
    return (coordinates & 3) == 3 || (coordinates & 12) == 12;
}

static bool splits_into_coordinates(const char *line, char separator)
{
    const char ends[] = {separator, '\n', '\0'};
    int found = 0;
    for (size_t length; *line && *line != '\n'; line += length + (line[length] == separator)) {
        line += strspn(line, " \"");
        size_t kept = length = strcspn(line, ends);
        while (kept > 0 && strchr(" \"", line[kept - 1]))
            kept--;
        found |= coordinates_named(line, kept);
    }
    return has_pair(found);
}

/* NumPy and gnuplot write the header as the last comment before the numbers. */
static void uncover_header(char *text)
{
    char *last = NULL, *line = text;
    for (; ok_is_comment(line) || *line == '\n'; line += ok_next_line(line) - line)
        last = *line == '#' ? line : last;
    const char first = line[strspn(line, " \t")];
    for (const char *separator = "\t;|, ";
         last && first && strchr("0123456789+-.", first) && *separator; separator++)
        if (splits_into_coordinates(last + 1, *separator))
            *last = ' ';
}

/* The first in this order that splits a line into the names of coordinates, and another line as
 * often; or else that splits most lines alike. A comma may be a decimal one, and a space part of a
 * name, so they come last. */
static char find_separator(const char *text)
{
    char best = ',';
    int most = 0;
    for (const char *separator = "\t;|, "; *separator; separator++) {
        int counts[OK_SAMPLE_LINES], lines = 0, votes, header = 0, like_header = 0;
        for (const char *line = text; *line && lines < OK_SAMPLE_LINES; line = ok_next_line(line)) {
            if (*line == '\n' || ok_is_comment(line))
                continue;
            counts[lines] = ok_separators_in(line, *separator);
            like_header += header > 0 && counts[lines] == header;
            header = !header && splits_into_coordinates(line, *separator) ? counts[lines] : header;
            lines++;
        }
        ok_commonest(counts, lines, &votes);
        if (like_header > 0 && 2 * like_header >= votes)
            return *separator;
        votes = votes > 1 && 2 * votes > lines ? OK_SAMPLE_LINES : votes;
        if (votes > most) {
            most = votes;
            best = *separator;
        }
    }
    return best;
}

/* Leaves one space between fields, and none before the first. */
static void squeeze_spaces(char *text)
{
    char *to = text;
    bool quoted = false;
    for (const char *from = text; *from; from++) {
        quoted = *from != '\n' && quoted != (*from == '"');
        if (quoted || *from != ' ' || (to > text && to[-1] != ' ' && to[-1] != '\n'))
            *to++ = *from;
    }
    *to = '\0';
}

/* The digits after the one mark of a number; or -1. */
static int digits_after(const char *text, char mark)
{
    const char *at = strchr(text, mark),
               *allowed = mark == ',' ? "0123456789+-eEdD," : "0123456789+-eEdD.";
    return at && at == strrchr(text, mark) && !text[strspn(text, allowed)]
               ? (int)strspn(at + 1, "0123456789")
               : -1;
}

/* Among decimal points, 1,020 may be a thousand and twenty. */
bool ok_has_decimal_commas(int64_t count, const char *const *fields)
{
    bool commas = false, points = false;
    for (int64_t f = 0; f < count; f++) {
        const int after_comma = digits_after(fields[f], ',');
        if (after_comma >= 0 && after_comma != 3)
            return true;
        commas |= after_comma == 3;
        points = points || digits_after(fields[f], '.') >= 0;
    }
    return commas && !points;
}

char ok_settle_separator(char *text)
{
    uncover_header(text);
    const char separator = find_separator(text);
    if (separator == ' ')
        squeeze_spaces(text);
    return separator;
}

bool ok_names_coordinates(int count, const char *const *fields)
{
    int found = 0;
    for (int f = 0; f < count; f++)
        found |= coordinates_named(fields[f], strlen(fields[f]));
    return has_pair(found);
}

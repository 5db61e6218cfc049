#include "base/log.h"

#include "base/timer.h"

#include <stdarg.h>
#include <unistd.h>

enum { MAX_WARNINGS = 64, WARNING_SIZE = 512, BAR_WIDTH = 30 };

static FILE *out;
static bool bar_is_up;
static char warnings[MAX_WARNINGS][WARNING_SIZE];
static int warning_count;

void ok_log_to(FILE *stream)
{
    out = stream;
}

FILE *ok_log_pause(void)
{
    FILE *stream = out;
    out = NULL;
    return stream;
}

void ok_progress_clear(void)
{
    if (bar_is_up && out) {
        fputs("\r\033[K", out);
        fflush(out);
    }
    bar_is_up = false;
}

void ok_note(const char *format, ...)
{
    if (!out)
        return;
    ok_progress_clear();
    va_list arguments;
    va_start(arguments, format);
    vfprintf(out, format, arguments);
    va_end(arguments);
    fputc('\n', out);
    fflush(out);
}

void ok_warn(const char *format, ...)
{
    char *text = warnings[warning_count < MAX_WARNINGS ? warning_count++ : MAX_WARNINGS - 1];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, WARNING_SIZE, format, arguments);
    va_end(arguments);
    ok_progress_clear();
    if (out)
        fprintf(out == stdout ? stderr : out, "warning: %s\n", text);
}

const char *ok_warning(int index)
{
    return index < warning_count ? warnings[index] : NULL;
}

void ok_forget_warnings(void)
{
    warning_count = 0;
}

ok_progress ok_progress_start(const char *label)
{
    const double now = ok_clock();
    return (ok_progress){label, now, now};
}

void ok_progress_show(ok_progress *progress, int64_t done, int64_t total)
{
    if (!out || done <= 0 || done >= total) {
        ok_progress_clear();
        return;
    }
    /* mpirun makes standard output look like a terminal even when it goes to a file. */
    const bool terminal = isatty(fileno(out)) && isatty(STDERR_FILENO);
    const double now = ok_clock();
    /* A log gets ever fewer lines, so that a day's run writes about a hundred. */
    const double pause = terminal ? 0.2 : 5 + 0.05 * (now - progress->started);
    if (now - progress->shown < pause)
        return;
    progress->shown = now;
    const double share = (double)done / (double)total;
    const double left = (now - progress->started) * (1 - share) / share;
    if (!terminal) {
        ok_note("%s: %.0f%%, %.0f s left", progress->label, 100 * share, left);
        return;
    }
    fprintf(out, "\r\033[K%s [", progress->label);
    for (int i = 0; i < BAR_WIDTH; i++)
        fputc(i < share * BAR_WIDTH ? '#' : '.', out);
    fprintf(out, "] %.0f%%, %.0f s left", 100 * share, left);
    fflush(out);
    bar_is_up = true;
}

#include "base/timer.h"

#include <string.h>
#include <time.h>

const char *const ok_phase_names[OK_PHASES] = {"read",    "pilot", "assemble",  "analyse",
                                               "factor",  "solve", "invert",    "gradient",
                                               "predict", "write", "checkpoint"};

static double totals[OK_PHASES], all_flops;
static ok_phase covering = OK_PHASES;

double ok_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

double ok_timer_add(ok_phase phase, double started)
{
    const double now = ok_clock();
    totals[phase] += covering == OK_PHASES || covering == phase ? now - started : 0;
    covering = phase == covering ? OK_PHASES : covering;
    return now;
}

double ok_timer_cover(ok_phase phase)
{
    covering = phase;
    return ok_clock();
}

double ok_timer_total(ok_phase phase)
{
    return totals[phase];
}

void ok_count_flops(double flops)
{
    all_flops += flops;
}

double ok_flops(void)
{
    return all_flops;
}

void ok_timer_reset(void)
{
    all_flops = 0;
    covering = OK_PHASES;
    memset(totals, 0, sizeof totals);
}

/* Wall time by phase, and work, summed over a run on this rank. */
#ifndef OK_BASE_TIMER_H
#define OK_BASE_TIMER_H

typedef enum {
    OK_READ,
    OK_PILOT,
    OK_ASSEMBLE,
    OK_ANALYSE,
    OK_FACTOR,
    OK_SOLVE,
    OK_INVERT,
    OK_GRADIENT,
    OK_PREDICT,
    OK_WRITE,
    OK_CHECKPOINT,
    OK_PHASES
} ok_phase;

extern const char *const ok_phase_names[OK_PHASES];

/* Seconds from an arbitrary origin. */
double ok_clock(void);

/* Adds the time since `started` to a phase, and returns the present time. */
double ok_timer_add(ok_phase phase, double started);

/* Returns the present time. Until time is added to this phase, no other gets any. */
double ok_timer_cover(ok_phase phase);

double ok_timer_total(ok_phase phase);
/* This rank's share of the operations that the factorisations, inverses and solves need. */
void ok_count_flops(double flops);
double ok_flops(void);

void ok_timer_reset(void);

#endif

/* A job that is ready to run: all that can be read and checked before the long computation. */
#ifndef OK_JOB_STUDY_H
#define OK_JOB_STUDY_H

#include "infer/field.h"
#include "job/split.h"
#include "space/graph.h"
#include "space/grid.h"

typedef struct {
    bool has_grid, has_points;
    ok_grid grid; /* its times serve points that have none too */
    ok_observations points;
    ok_table table; /* the points' file, on rank 0 */
} ok_targets;

/* What the plan's regression has read and foreseen. */
typedef struct {
    void *state;
    ok_edges neighbours;  /* between sites, if it names any */
    unsigned long inputs; /* a checksum of its files' content */
    double flops;         /* its time on one rank, in those of dgemm */
    double bytes, output_bytes;
} ok_regressing;

typedef struct {
    ok_pool pool;
    ok_job job; /* a copy with a tree of its own, which becomes the job as resolved */
    ok_plan plan;
    ok_dataset dataset;
    ok_setting setting;
    ok_model model;
    ok_split split;
    ok_points *sets, points; /* of each matrix, and of the largest */
    ok_phrase notice;        /* on the choice of the engine */
    int64_t times,
        layouts; /* the independent times of the training rows, and their sets of places */
    ok_targets targets;
    ok_regressing regressing;
} ok_study;

/* Collective. The caller closes the study, after a failure too. */
ok_status ok_study_open(ok_study *study, const ok_job *job);
void ok_study_close(ok_study *study);

/* Collective. Refuses a job that does not fit the ranks and memory at hand. Where only the factor
 * does not fit, it turns to the engine's form without one, if the job allows. */
ok_status ok_study_fit_to_machine(ok_study *study);

/* Collective. The number of rank groups for tasks that each need a matrix like the study's. */
ok_status ok_study_groups(const ok_study *study, const ok_model *model, int tasks, int *groups);

/* Adds to the checksum of a regression's inputs. */
void ok_study_note_input(ok_study *study, const void *bytes, size_t size);

/* Whether it predicts at times other than the training ones. */
bool ok_study_is_timed(const ok_study *study);

/* Whether the likelihood is the model's own, and not that of time blocks or of neighbours. */
bool ok_study_is_exact(const ok_study *study);

/* With no likelihood and nothing to predict, no matrix is needed. */
bool ok_study_needs_matrix(const ok_study *study);

/* What is kriged at each target: the variables, and their blends. */
int ok_study_kinds(const ok_study *study);

/* The points, and the grid's cells at all its times. */
double ok_study_target_count(const ok_study *study);

/* A little more than the size of the output files. */
double ok_study_output_bytes(const ok_study *study);

/* Logs what was read and what will be done. */
void ok_study_describe(const ok_study *study);

#endif

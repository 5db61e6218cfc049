/* The matrix in PETSc, with MUMPS or conjugate gradients to solve with it. */
#include "engine/sparse/solver.h"

#include "base/log.h"
#include "base/machine.h"
#include "base/text.h"
#include "base/timer.h"

#include <petscksp.h>
#include <stdlib.h>
#include <string.h>

/* MUMPS's controls and results, by their numbers in its manual. */
enum {
    ICNTL_MATCHING = 6,
    ICNTL_ORDERING = 7,
    ICNTL_SCALING = 8,
    ICNTL_EXTRA_ROOM = 14,
    ICNTL_SOLUTION_LAYOUT = 21,
    ICNTL_BLOCK = 27,
    ICNTL_INVERSE = 30,
    ICNTL_DETERMINANT = 33,
    INFOG_STATUS = 1,
    INFOG_ORDERING = 7,
    INFOG_NEGATIVE_PIVOTS = 12,
    INFOG_MEGABYTES = 16,
    INFOG_EXPONENT = 34,
    RINFOG_FLOPS = 3,
    RINFOG_MANTISSA = 12,
    RINFOG_LEAST_PIVOT = 19,
    ORDER_AMD = 0,
    ORDER_AMF = 2,
    ORDER_PORD = 4,
    ORDER_QAMD = 6,
    ORDER_ANY = 7,
};

enum { MOST_RETRIES = 8 };

typedef struct {
    ok_group group;
    const ok_pattern *pattern;
    PetscInt n, rows;
    bool direct, along_line;
    Mat matrix, factor;
    KSP krylov;
    PetscInt extra_room; /* per cent of MUMPS's estimate, once that has proved too small */
    PetscInt *indices;   /* one row's */
    PetscErrorCode fault;
    ok_pool pool;
} petsc;

static ok_status outcome(const petsc *solver, PetscErrorCode code)
{
    const char *kind = "";
    char *detail = NULL;
    if (code)
        PetscErrorMessage(code, &kind, &detail);
    if (detail && getenv("PETSC_OPTIONS") &&
        (code == PETSC_ERR_ARG_WRONG || code == PETSC_ERR_ARG_OUTOFRANGE ||
         code == PETSC_ERR_ARG_UNKNOWN_TYPE))
        return ok_agree(solver->group.comm,
                        OK_REFUSE("PETSc refused an option: %s; mend it", detail));
    return ok_agree(solver->group.comm,
                    code ? OK_FAIL("PETSc failed: %s; check its options, and the memory",
                                   detail && *detail ? detail
                                   : kind            ? kind
                                                     : "no reason given")
                         : OK_SUCCESS);
}

/* MPI calls this first of all as it ends. */
static int end_petsc(MPI_Comm comm, int key, void *value, void *state)
{
    (void)comm, (void)key, (void)value, (void)state;
    PetscFinalize();
    return MPI_SUCCESS;
}

/* PETSc reads its own options from PETSC_OPTIONS. Its world is all ranks if they start it together,
 * so that -log_view sums over them, and else each rank alone. */
static PetscErrorCode start_petsc(ok_group group)
{
    PetscBool running;
    PetscCall(PetscInitialized(&running));
    double others = running;
    ok_group_sum(group, &others, 1);
    if (running)
        return 0;
    PETSC_COMM_WORLD = others == 0 && group.size == ok_group_of(MPI_COMM_WORLD).size
                           ? MPI_COMM_WORLD
                           : MPI_COMM_SELF;
    PetscCall(PetscOptionsSetValue(NULL, "-no_signal_handler", NULL));
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    PetscCall(PetscInitializeNoArguments());
    int key;
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, end_petsc, &key, NULL);
    MPI_Comm_set_attr(MPI_COMM_SELF, key, NULL);
    return 0;
}

ok_status ok_petsc_start(ok_group all)
{
    return outcome(&(petsc){.group = all}, start_petsc(all));
}

/* `own` and `other` count each row's entries in this rank's columns and in the others'. */
static PetscErrorCode make_matrix(petsc *solver, PetscInt *own, PetscInt *other)
{
    const ok_pattern *pattern = solver->pattern;
    for (PetscInt i = 0; i < solver->rows; i++) {
        int64_t count;
        const int32_t *columns = ok_pattern_row(pattern, pattern->first + i, &count);
        while (own[i] < count && columns[own[i]] < pattern->end)
            own[i]++;
        other[i] = (PetscInt)count - own[i];
    }
    PetscCall(MatCreateSBAIJ(solver->group.comm, 1, solver->rows, solver->rows, solver->n,
                             solver->n, 0, own, 0, other, &solver->matrix));
    PetscCall(MatSetOption(solver->matrix, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
    PetscCall(MatSetOption(solver->matrix, MAT_SPD, PETSC_TRUE));
    PetscCall(MatSetOption(solver->matrix, MAT_SPD_ETERNAL, PETSC_TRUE));
    return 0;
}

static PetscErrorCode apply_factor(PC preconditioner, Vec from, Vec to)
{
    petsc *solver;
    PetscCall(PCShellGetContext(preconditioner, &solver));
    return MatSolve(solver->factor, from, to);
}

/* With a factor, a Krylov method runs only if PETSc's options name one, and refines its solves. */
static PetscErrorCode make_krylov(petsc *solver)
{
    PC preconditioner;
    PetscCall(KSPCreate(solver->group.comm, &solver->krylov));
    PetscCall(KSPSetOperators(solver->krylov, solver->matrix, solver->matrix));
    PetscCall(KSPSetType(solver->krylov, solver->direct ? KSPPREONLY : KSPCG));
    PetscCall(KSPSetTolerances(solver->krylov, 1e-12, 0, PETSC_DEFAULT, 3000));
    PetscCall(KSPGetPC(solver->krylov, &preconditioner));
    PetscCall(PCSetType(preconditioner, solver->direct ? PCSHELL : PCSOR));
    if (solver->direct) {
        PetscCall(PCShellSetContext(preconditioner, solver));
        PetscCall(PCShellSetApply(preconditioner, apply_factor));
        PetscCall(PCShellSetName(preconditioner, "MUMPS"));
    }
    return KSPSetFromOptions(solver->krylov);
}

static void close_petsc(void *state)
{
    petsc *solver = state;
    KSPDestroy(&solver->krylov);
    MatDestroy(&solver->factor);
    MatDestroy(&solver->matrix);
    ok_pool_free(&solver->pool);
    free(solver);
}

static void put_row(void *state, int64_t row, const double *values)
{
    petsc *solver = state;
    int64_t count;
    const int32_t *columns = ok_pattern_row(solver->pattern, row, &count);
    for (int64_t i = 0; i < count; i++)
        solver->indices[i] = columns[i];
    const PetscInt index = (PetscInt)row;
    if (!solver->fault)
        solver->fault = MatSetValues(solver->matrix, 1, &index, (PetscInt)count, solver->indices,
                                     values, INSERT_VALUES);
}

static ok_status assemble(void *state)
{
    petsc *solver = state;
    OK_TRY(outcome(solver, solver->fault));
    OK_TRY(outcome(solver, MatAssemblyBegin(solver->matrix, MAT_FINAL_ASSEMBLY)));
    return outcome(solver, MatAssemblyEnd(solver->matrix, MAT_FINAL_ASSEMBLY));
}

static PetscInt whole_result(const petsc *solver, int number)
{
    PetscInt value = 0;
    MatMumpsGetInfog(solver->factor, number, &value);
    return value;
}

static double real_result(const petsc *solver, int number)
{
    PetscReal value = NAN;
    MatMumpsGetRinfog(solver->factor, number, &value);
    return value;
}

/* Nested dissection (PORD) takes five times as long as minimum fill (AMF) to find, and repays that
 * on large matrices. Along a line it also keeps the elimination tree low, which entries of the
 * inverse need. It stops the process on a graph that is all but complete, so it never gets one,
 * even if the options ask for it. */
static PetscInt choose_ordering(const petsc *solver, PetscInt asked)
{
    double entries = (double)ok_pattern_size(solver->pattern);
    ok_group_sum(solver->group, &entries, 1);
    const double n = solver->n, row = 2 * entries / n;
    if (asked == ORDER_AMD || asked == ORDER_AMF || asked == ORDER_QAMD ||
        (asked >= 0 && row <= n / 2))
        return asked;
    return (n >= 30000 || solver->along_line) && row >= 15 && row <= n / 50 ? ORDER_PORD
                                                                            : ORDER_AMF;
}

/* The ordering goes in as an option, since PETSc overwrites that control on one rank. */
static PetscErrorCode order_and_analyse(petsc *solver)
{
    static const char option[] = "-mat_mumps_icntl_7";
    PetscInt asked = -1;
    MatFactorInfo settings;
    PetscCall(MatFactorInfoInitialize(&settings));
    PetscCall(PetscOptionsGetInt(NULL, NULL, option, &asked, NULL));
    PetscCall(PetscOptionsSetValue(NULL, option,
                                   ok_phrase_of("%d", (int)choose_ordering(solver, asked)).text));
    PetscCall(MatCholeskyFactorSymbolic(solver->factor, solver->matrix, NULL, &settings));
    const PetscInt used = whole_result(solver, INFOG_ORDERING);
    if (asked >= 0 && asked != ORDER_ANY && asked != used)
        ok_note("MUMPS used ordering %d, as %d is not in its build or cannot serve this matrix",
                (int)used, (int)asked);
    return asked < 0 ? PetscOptionsClearValue(NULL, option)
                     : PetscOptionsSetValue(NULL, option, ok_phrase_of("%d", (int)asked).text);
}

/* PETSc's options override the controls that are set before the analysis, and not those after. */
static PetscErrorCode analyse(petsc *solver)
{
    PetscCall(MatGetFactor(solver->matrix, MATSOLVERMUMPS, MAT_FACTOR_CHOLESKY, &solver->factor));
    PetscCall(MatMumpsSetIcntl(solver->factor, ICNTL_MATCHING, 0));
    PetscCall(MatMumpsSetIcntl(solver->factor, ICNTL_SCALING, 0));
    /* Right-hand sides at a time: many for speed, within a quarter of a gigabyte. */
    PetscCall(MatMumpsSetIcntl(solver->factor, ICNTL_BLOCK,
                               PetscClipInterval((1 << 25) / solver->n, 32, 512)));
    PetscCall(order_and_analyse(solver));
    PetscCall(MatMumpsSetIcntl(solver->factor, ICNTL_DETERMINANT, 1));
    if (solver->extra_room)
        PetscCall(MatMumpsSetIcntl(solver->factor, ICNTL_EXTRA_ROOM, solver->extra_room));
    return 0;
}

static ok_status refuse_status(const petsc *solver)
{
    const int status = (int)whole_result(solver, INFOG_STATUS);
    const bool memory = status == -5 || status == -7 || status == -13 || status == -19;
    return OK_FAIL(
        "MUMPS failed with INFOG(1) = %d; %s", status,
        status == -51 ? "the matrix passes the 32-bit limit of its ordering, so shorten the support"
        : memory      ? "it ran out of memory, so use more nodes or a shorter support"
                      : "its manual explains the code, and -mat_mumps_icntl_4 2 shows more");
}

static ok_status prepare(petsc *solver)
{
    const double clock = ok_clock();
    OK_TRY(outcome(solver, analyse(solver)));
    ok_timer_add(OK_ANALYSE, clock);
    if (whole_result(solver, INFOG_STATUS) < 0)
        return refuse_status(solver);
    const char *source;
    const double room = ok_rank_memory(solver->group, &source);
    const double need = 1e6 * (double)whole_result(solver, INFOG_MEGABYTES);
    if (need <= room)
        return OK_SUCCESS;
    return OK_REFUSE("the sparse factor needs %.3g GB on a rank, which has %.3g GB by %s; use more "
                     "nodes or a shorter support, or krige means alone with engine.solver: cg",
                     need / 1e9, room / 1e9, source);
}

static bool lacks_workspace(PetscInt status)
{
    return status == -8 || status == -9 || status == -11 || status == -12 || status == -14 ||
           status == -15 || status == -17 || status == -20;
}

static ok_status factor_once(petsc *solver, PetscInt *status)
{
    /* PETSc does not use a factor again once MUMPS has failed on it. */
    if (solver->factor && whole_result(solver, INFOG_STATUS) < 0)
        MatDestroy(&solver->factor);
    if (!solver->factor)
        OK_TRY(prepare(solver));
    MatFactorInfo settings;
    MatFactorInfoInitialize(&settings);
    const double clock = ok_clock();
    const unsigned mode = ok_flush_subnormals();
    const PetscErrorCode code = MatCholeskyFactorNumeric(solver->factor, solver->matrix, &settings);
    ok_restore_subnormals(mode);
    ok_timer_add(OK_FACTOR, clock);
    ok_count_flops(real_result(solver, RINFOG_FLOPS) / solver->group.size);
    *status = whole_result(solver, INFOG_STATUS);
    return outcome(solver, code);
}

static ok_status factor(void *state, double least_pivot, ok_determinant *determinant)
{
    petsc *solver = state;
    PetscInt status;
    OK_TRY(factor_once(solver, &status));
    for (int retry = 0; retry < MOST_RETRIES && lacks_workspace(status); retry++) {
        MatMumpsGetIcntl(solver->factor, ICNTL_EXTRA_ROOM, &solver->extra_room);
        solver->extra_room = 2 * PetscMax(solver->extra_room, 20);
        ok_note("MUMPS ran out of workspace; trying again with %d%% more than its estimate",
                (int)solver->extra_room);
        OK_TRY(factor_once(solver, &status));
    }
    const bool singular = status == -10 || status == -40;
    if (status < 0 && !singular)
        return refuse_status(solver);
    *determinant = (ok_determinant){real_result(solver, RINFOG_MANTISSA),
                                    (double)whole_result(solver, INFOG_EXPONENT)};
    if (singular || whole_result(solver, INFOG_NEGATIVE_PIVOTS) > 0 ||
        !(determinant->mantissa > 0) || !(real_result(solver, RINFOG_LEAST_PIVOT) > least_pivot))
        determinant->mantissa = NAN;
    ok_group_share(solver->group, determinant, sizeof *determinant);
    return OK_SUCCESS;
}

static PetscErrorCode solve_directly(petsc *solver, int count, double *own, double *copy)
{
    Mat sides, solutions;
    PetscCall(MatCreateDense(solver->group.comm, solver->rows, PETSC_DECIDE, solver->n, count, copy,
                             &sides));
    PetscCall(MatCreateDense(solver->group.comm, solver->rows, PETSC_DECIDE, solver->n, count, own,
                             &solutions));
    PetscCall(MatMatSolve(solver->factor, sides, solutions));
    PetscCall(MatDestroy(&sides));
    return MatDestroy(&solutions);
}

/* Gives the true residual as a share of the right-hand side; the method's own can be far less. */
static PetscErrorCode iterate(petsc *solver, double *own, double *copy, PetscReal *residual)
{
    Vec side, solution;
    PetscReal size;
    PetscCall(VecCreateMPIWithArray(solver->group.comm, 1, solver->rows, solver->n, copy, &side));
    PetscCall(
        VecCreateMPIWithArray(solver->group.comm, 1, solver->rows, solver->n, own, &solution));
    PetscCall(KSPSolve(solver->krylov, side, solution));
    PetscCall(VecNorm(side, NORM_2, &size));
    PetscCall(VecScale(side, -1));
    PetscCall(MatMultAdd(solver->matrix, solution, side, side));
    PetscCall(VecNorm(side, NORM_2, residual));
    *residual /= size > 0 ? size : 1;
    PetscCall(VecDestroy(&side));
    return VecDestroy(&solution);
}

/* By the first solve, the solvers have read every option that they know. */
static void warn_of_unused_options(void)
{
    static bool warned;
    PetscInt count = 0;
    char **names = NULL, **values = NULL;
    if (warned || PetscOptionsLeftGet(NULL, &count, &names, &values))
        return;
    warned = true;
    for (PetscInt i = 0; i < count; i++)
        if (!strncmp(names[i], "ksp_", 4) || !strncmp(names[i], "pc_", 3) ||
            !strncmp(names[i], "mat_", 4))
            ok_warn("PETSc did not use its option -%s; check its spelling", names[i]);
    PetscOptionsLeftRestore(NULL, &count, &names, &values);
}

static ok_status solve_by_iteration(petsc *solver, double *own, double *copy)
{
    PetscReal residual = NAN;
    PetscInt iterations = 0;
    OK_TRY(outcome(solver, iterate(solver, own, copy, &residual)));
    KSPGetIterationNumber(solver->krylov, &iterations);
    if (residual <= 1e-7)
        return OK_SUCCESS;
    return OK_FAIL(
        "the iterative solver left a residual of %.1g after %d iterations, and 1e-07 is needed. "
        "The covariance matrix may be badly conditioned or not positive definite, so fix a larger "
        "nugget or use engine.solver: direct; or else change -ksp_max_it, -ksp_rtol or -pc_type",
        residual, (int)iterations);
}

static ok_status solve(void *state, int count, double *own)
{
    petsc *solver = state;
    OK_SCOPED_POOL(pool);
    const int64_t rows = solver->rows;
    double *copy = ok_pool_copy(&pool, own, count * rows, sizeof *own);
    OK_TRY(ok_pool_agree(&pool, solver->group.comm));
    PetscBool no_method;
    PetscObjectTypeCompare((PetscObject)solver->krylov, KSPPREONLY, &no_method);
    if (no_method && !solver->direct)
        return OK_REFUSE("-ksp_type preonly cannot solve without a factor; remove that option");
    if (no_method)
        OK_TRY(outcome(solver, solve_directly(solver, count, own, copy)));
    for (int c = 0; !no_method && c < count; c++)
        OK_TRY(solve_by_iteration(solver, own + c * rows, copy + c * rows));
    warn_of_unused_options();
    return OK_SUCCESS;
}

/* MUMPS takes the wanted entries, and gives them back, on the first rank. */
static PetscErrorCode request_entries(petsc *solver, const PetscInt *starts,
                                      const PetscInt *columns, double *values)
{
    const PetscInt rows = solver->group.rank == 0 ? solver->n : 0;
    Mat entries, local;
    PetscCall(MatCreate(solver->group.comm, &entries));
    PetscCall(MatSetSizes(entries, rows, rows, solver->n, solver->n));
    PetscCall(MatSetType(entries, MATAIJ));
    PetscCall(MatSeqAIJSetPreallocationCSR(entries, starts, columns, NULL));
    PetscCall(MatMPIAIJSetPreallocationCSR(entries, starts, columns, NULL));

    PetscInt layout;
    PetscCall(MatMumpsGetIcntl(solver->factor, ICNTL_SOLUTION_LAYOUT, &layout));
    PetscCall(MatMumpsGetInverseTranspose(solver->factor, entries));
    /* PETSc leaves these two as that call set them, which would break the next solve. */
    PetscCall(MatMumpsSetIcntl(solver->factor, ICNTL_INVERSE, 0));
    PetscCall(MatMumpsSetIcntl(solver->factor, ICNTL_SOLUTION_LAYOUT, layout));

    local = entries;
    if (solver->group.size > 1)
        PetscCall(MatMPIAIJGetSeqAIJ(entries, &local, NULL, NULL));
    const PetscScalar *found;
    PetscCall(MatSeqAIJGetArrayRead(local, &found));
    PetscCall(PetscArraycpy(values, found, starts[rows]));
    PetscCall(MatSeqAIJRestoreArrayRead(local, &found));
    return MatDestroy(&entries);
}

/* By solves that are pruned to the paths between the entries in the elimination tree. */
static ok_status inverse(void *state, const ok_pattern *wanted, double *values)
{
    petsc *solver = state;
    OK_SCOPED_POOL(pool);
    const int64_t size = ok_pattern_size(wanted), rows = solver->group.rank == 0 ? solver->n : 0;
    if (size == 0)
        return OK_SUCCESS;
    PetscInt *starts = OK_NEW(&pool, PetscInt, rows + 1);
    PetscInt *columns = OK_NEW(&pool, PetscInt, wanted->starts[rows]);
    OK_TRY(ok_pool_agree(&pool, solver->group.comm));
    for (int64_t i = 0; i <= rows; i++)
        starts[i] = wanted->starts[i];
    for (int64_t i = 0; i < wanted->starts[rows]; i++)
        columns[i] = wanted->columns[i];
    OK_TRY(outcome(solver, request_entries(solver, starts, columns, values)));
    if (whole_result(solver, INFOG_STATUS) < 0)
        return refuse_status(solver);
    ok_group_share(solver->group, values, (size_t)size * sizeof *values);
    return OK_SUCCESS;
}

static const ok_solver_kind operations = {close_petsc, put_row, assemble, factor, solve, inverse};

ok_status ok_petsc_open(ok_solver *opened, ok_group group, int64_t n, const ok_pattern *pattern,
                        bool direct, bool along_line)
{
    OK_SCOPED_POOL(scratch);
    const int64_t rows = pattern->end - pattern->first;
    petsc *solver = calloc(1, sizeof *solver);
    *opened = (ok_solver){&operations, solver};
    PetscInt *counts = OK_NEW(&scratch, PetscInt, 2 * rows);
    if (solver) {
        *solver = (petsc){.group = group,
                          .pattern = pattern,
                          .n = (PetscInt)n,
                          .rows = (PetscInt)rows,
                          .direct = direct,
                          .along_line = along_line};
        solver->indices = OK_NEW(&solver->pool, PetscInt, pattern->widest);
    }
    const bool allocated = solver && solver->indices && counts;
    OK_TRY(ok_agree(group.comm, allocated ? OK_SUCCESS : OK_FAIL("out of memory; use more nodes")));
    if (!allocated)
        return OK_FAILED;
    OK_TRY(ok_petsc_start(group));
    OK_TRY(outcome(solver, make_matrix(solver, counts, counts + rows)));
    return outcome(solver, make_krylov(solver));
}

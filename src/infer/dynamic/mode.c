#include "infer/dynamic/mode.h"

#include "base/algebra.h"
#include "engine/sparse/solver.h"

#include <petsctao.h>
#include <string.h>

enum { MOST_POINTS = OK_MAX_HYPERS * (OK_MAX_HYPERS + 1) };

/* The step of the differences in the search, and the gain in log density at which it ends. */
static const double search_step = 3e-3, least_gain = 1e-3;

/* The first rank searches, and the others evaluate what it sends, so none takes another turn. */
typedef struct {
    const ok_density *density;
    ok_mode *mode;
    ok_status status;
    double steps[OK_MAX_HYPERS], sides[2 * OK_MAX_HYPERS], slope[OK_MAX_HYPERS];
    double tried[OK_MAX_HYPERS], tried_value;
    bool curved;
    struct {
        int count; /* 0 ends the search */
        double points[MOST_POINTS * OK_MAX_HYPERS];
    } order;
} search;

static ok_status fill_order(search *s, double *values)
{
    ok_group_share(s->density->group, &s->order, sizeof s->order);
    return s->status = s->order.count ? s->density->evaluate(s->density->context, s->order.count,
                                                             s->order.points, values)
                                      : OK_SUCCESS;
}

static double *add_point(search *s, const double *at)
{
    const size_t d = (size_t)s->density->size;
    return memcpy(s->order.points + (size_t)s->order.count++ * d, at, d * sizeof *at);
}

static ok_status find_value(search *s, const double *at)
{
    const size_t bytes = (size_t)s->density->size * sizeof *at;
    bool known = !isnan(s->tried_value);
    for (int i = 0; i < s->density->size; i++)
        known &= at[i] == s->tried[i];
    if (known)
        return OK_SUCCESS;
    s->order.count = 0;
    add_point(s, memcpy(s->tried, at, bytes));
    return fill_order(s, &s->tried_value);
}

/* Makes `at` the mode so far. */
static ok_status find_slope(search *s, const double *at)
{
    const int64_t d = s->density->size;
    OK_TRY(find_value(s, at));
    memmove(s->mode->at, at, (size_t)d * sizeof *at);
    s->mode->value = s->tried_value;
    s->order.count = 0;
    for (int i = 0; i < 2 * d; i++)
        add_point(s, at)[i / 2] += i % 2 ? -s->steps[i / 2] : s->steps[i / 2];
    OK_TRY(fill_order(s, s->sides));
    for (int64_t i = 0; i < d; i++) {
        s->slope[i] = (s->sides[2 * i] - s->sides[2 * i + 1]) / (2 * s->steps[i]);
        s->slope[i] = isfinite(s->slope[i]) ? s->slope[i] : 0;
    }
    return OK_SUCCESS;
}

/* After find_slope. Mixed differences go one way, or both for second order. */
static ok_status find_curvature(search *s, int ways)
{
    const int64_t d = s->density->size;
    double values[MOST_POINTS] = {0}, *h = s->mode->curvature;
    s->order.count = 0;
    for (int i = 0; i < d; i++)
        for (int k = 0; k < i * ways; k++) {
            double *point = add_point(s, s->mode->at);
            point[i] += k % ways ? -s->steps[i] : s->steps[i];
            point[k / ways] += k % ways ? -s->steps[k / ways] : s->steps[k / ways];
        }
    if (d > 1)
        OK_TRY(fill_order(s, values));
    for (int64_t i = 0, at = 0; i < d; i++)
        for (int64_t j = 0; j <= i; j++) {
            double sum = j == i ? 2 * s->mode->value - s->sides[2 * i] - s->sides[2 * i + 1] : 0;
            for (int way = 0; j < i && way < ways; way++)
                sum += (s->sides[2 * i + way] + s->sides[2 * j + way] - values[at++] -
                        s->mode->value) /
                       ways;
            h[i + j * d] = h[j + i * d] =
                isfinite(sum) ? sum / (s->steps[i] * s->steps[j]) : j == i;
        }
    s->curved = true;
    return OK_SUCCESS;
}

static PetscErrorCode give_value(Tao tao, Vec x, PetscReal *value, void *context)
{
    (void)tao;
    search *s = context;
    const PetscScalar *at;
    PetscCall(VecGetArrayRead(x, &at));
    const ok_status status = find_value(s, at);
    PetscCall(VecRestoreArrayRead(x, &at));
    *value = -s->tried_value;
    return status == OK_SUCCESS ? 0 : PETSC_ERR_USER;
}

static PetscErrorCode give_gradient(Tao tao, Vec x, Vec gradient, void *context)
{
    (void)tao;
    search *s = context;
    const PetscScalar *at;
    PetscScalar *to;
    PetscCall(VecGetArrayRead(x, &at));
    const ok_status status = find_slope(s, at);
    PetscCall(VecRestoreArrayRead(x, &at));
    PetscCall(VecGetArray(gradient, &to));
    for (int i = 0; i < s->density->size; i++)
        to[i] = -s->slope[i];
    PetscCall(VecRestoreArray(gradient, &to));
    return status == OK_SUCCESS ? 0 : PETSC_ERR_USER;
}

static PetscErrorCode give_hessian(Tao tao, Vec x, Mat hessian, Mat same, void *context)
{
    (void)tao, (void)x, (void)same;
    search *s = context;
    PetscScalar *to;
    if (find_curvature(s, 1) != OK_SUCCESS)
        return PETSC_ERR_USER;
    PetscCall(MatDenseGetArray(hessian, &to));
    memcpy(to, s->mode->curvature, (size_t)s->density->size * s->density->size * sizeof *to);
    return MatDenseRestoreArray(hessian, &to);
}

/* The gain that Newton's step promises does not depend on the number of observations. */
static PetscErrorCode judge(Tao tao, void *context)
{
    const search *s = context;
    const int d = s->density->size;
    ok_mode copy = *s->mode;
    double step[OK_MAX_HYPERS];
    memcpy(step, s->slope, sizeof step);
    if (s->curved && ok_cholesky(d, copy.curvature)) {
        ok_cholesky_solve(d, copy.curvature, 1, step, d);
        s->mode->converged = ok_dot(d, step, s->slope) / 2 < least_gain;
    }
    return s->mode->converged ? TaoSetConvergedReason(tao, TAO_CONVERGED_USER)
                              : TaoDefaultConvergenceTest(tao, NULL);
}

typedef struct {
    Tao tao;
    Vec x;
    Mat hessian;
    PetscOptions options;
} tools;

static PetscErrorCode run_tao(search *s, int max_iterations, double *start, tools *t)
{
    const PetscInt d = s->density->size;
    PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, d, start, &t->x));
    PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, d, d, NULL, &t->hessian));
    PetscCall(PetscOptionsCreate(&t->options));
    PetscCall(PetscOptionsInsertString(t->options, "-tao_type ntr -tao_ntr_init_type constant "
                                                   "-tao_trust0 1.5 -tao_ntr_max_radius 4"));
    PetscCall(TaoCreate(PETSC_COMM_SELF, &t->tao));
    PetscCall(PetscObjectSetOptions((PetscObject)t->tao, t->options));
    PetscCall(TaoSetSolution(t->tao, t->x));
    PetscCall(TaoSetObjective(t->tao, give_value, s));
    PetscCall(TaoSetGradient(t->tao, NULL, give_gradient, s));
    PetscCall(TaoSetHessian(t->tao, t->hessian, t->hessian, give_hessian, s));
    PetscCall(TaoSetFromOptions(t->tao));
    PetscCall(TaoSetTolerances(t->tao, 0, 0, 0));
    PetscCall(TaoSetMaximumIterations(t->tao, max_iterations));
    PetscCall(TaoSetConvergenceTest(t->tao, judge, s));
    KSP krylov;
    PC preconditioner;
    PetscCall(TaoGetKSP(t->tao, &krylov));
    PetscCall(KSPGetPC(krylov, &preconditioner));
    PetscCall(PCSetType(preconditioner, PCNONE));
    PetscCall(KSPSetTolerances(krylov, 1e-12, 0, PETSC_DEFAULT, 10 * d));
    PetscCall(TaoSolve(t->tao));
    PetscInt iterations;
    PetscCall(TaoGetIterationNumber(t->tao, &iterations));
    s->mode->iterations = (int)iterations;
    return 0;
}

/* The last curvature is taken over a fifth of a deviation, where rounding cannot reach it. */
static ok_status lead(search *s, int max_iterations)
{
    const int64_t d = s->density->size;
    ok_mode start = *s->mode;
    for (int i = 0; i < d; i++)
        s->steps[i] = search_step;
    tools t = {0};
    const PetscErrorCode code = run_tao(s, max_iterations, start.at, &t);
    TaoDestroy(&t.tao);
    VecDestroy(&t.x);
    MatDestroy(&t.hessian);
    PetscOptionsDestroy(&t.options);
    OK_TRY(s->status);
    for (int64_t i = 0; i < d; i++)
        s->steps[i] = 0.2 / sqrt(fmax(s->mode->curvature[i + i * d], 1));
    if (!code) {
        OK_TRY(find_slope(s, s->mode->at));
        OK_TRY(find_curvature(s, 2));
    }
    s->order.count = 0;
    OK_TRY(fill_order(s, NULL));
    return code ? OK_FAIL("the search for the posterior's mode failed (PETSc's error %d), as the "
                          "precision may not be positive definite at its start; check the fixed "
                          "values and the priors",
                          (int)code)
                : OK_SUCCESS;
}

ok_status ok_mode_find(const ok_density *density, int max_iterations, ok_mode *mode)
{
    search s = {.density = density, .mode = mode, .tried_value = NAN};
    double values[MOST_POINTS];
    mode->converged = density->size == 0;
    if (density->size == 0)
        return density->evaluate(density->context, 1, mode->at, &mode->value);
    OK_TRY(ok_petsc_start(density->group));
    ok_status status = density->group.rank == 0 ? lead(&s, max_iterations) : OK_SUCCESS;
    if (density->group.rank > 0)
        do
            status = fill_order(&s, values);
        while (status == OK_SUCCESS && s.order.count > 0);
    ok_group_share(density->group, mode, sizeof *mode);
    return ok_agree(density->group.comm, status);
}

/* The tile kernel: covariances between two sets of points, or their derivatives, from piecewise
 * polynomials that are accurate to 1e-13 of the sill. A space-time model is evaluated once for each
 * distinct lag instead. The nugget is no part of it. A varying model has no tiles; its kernel only
 * holds it. */
#ifndef OK_MODEL_KERNEL_H
#define OK_MODEL_KERNEL_H

#include "model/model.h"

/* Asks a tile for covariances; a parameter's place asks for the derivatives by it. */
enum { OK_COVARIANCE = -1 };

/* OK_PLAIN calls the family for every entry, and is the tests' reference. */
typedef enum { OK_PLAIN, OK_PORTABLE, OK_AVX2, OK_AVX512 } ok_path;

extern const char *const ok_path_names[];

/* The widest that this processor has. */
ok_path ok_best_path(void);

typedef struct ok_kernel ok_kernel;

/* A kernel for models with as many parameters as this one; NULL if memory ran out. */
ok_kernel *ok_kernel_new(ok_pool *pool, const ok_model *model, ok_path path);

/* Copies the model. Tiles then serve its covariance and the parameters that a fit moves. */
void ok_kernel_set(ok_kernel *kernel, const ok_model *model);

/* Gives the model these parameters, unless it has them. */
void ok_kernel_tune(ok_kernel *kernel, const double *values);

const ok_model *ok_kernel_model(const ok_kernel *kernel);
ok_path ok_kernel_path(const ok_kernel *kernel);

/* Fills the column-major tile whose columns lie `stride` apart. */
void ok_kernel_tile(ok_kernel *kernel, int what, const ok_points *rows, const ok_points *columns,
                    double *tile, int64_t stride);

/* A small symmetric matrix lies in panels of eight rows. Each is column-major, and ends with its
 * whole block on the diagonal. */
enum { OK_LANES = 8 };

static inline int64_t ok_whole_panels(int64_t rows)
{
    return (rows + OK_LANES - 1) / OK_LANES * OK_LANES;
}

/* Where the panel starts whose first row is `top`. */
static inline int64_t ok_panel_start(int64_t top)
{
    return top * (top + OK_LANES) / 2;
}

static inline int64_t ok_panel_diagonal(int64_t i)
{
    return ok_panel_start(i - i % OK_LANES) + i * OK_LANES + i % OK_LANES;
}

/* Fills such matrices of the points, one for each of `whats`. The points have room up to a whole
 * panel, whose further rows get finite values of no meaning. `keys` is room for one more matrix. */
void ok_kernel_panels(ok_kernel *kernel, int count, const int *whats, const ok_points *points,
                      double *keys, double *const *matrices);

/* The number of pairs of a row and a column that lie inside the model's support. */
int64_t ok_kernel_count_inside(const ok_kernel *kernel, const ok_points *rows,
                               const ok_points *columns);

#endif
